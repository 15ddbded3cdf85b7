#include <algorithm>

#include "support.h"

namespace {

using Threads = Emulator;

// The order in which each thread of a grid came to a counter.
std::vector<float> arrival_order(unsigned blocks, unsigned threads) {
  cudaDeviceReset();
  float* tickets = device_floats(blocks * threads);
  float* counter = device_floats(1);
  upload(counter, {0});
  launch(blocks, threads,
         [=] { tickets[blockIdx.x * blockDim.x + threadIdx.x] = atomicAdd(counter, 1); });
  return download(tickets, blocks * threads);
}

TEST_F(Threads, TheSeedDecidesTheOrderOfLanesWarpsAndBlocks) {
  set("MGG_EMULATOR_SEED", "7");
  const std::vector<float> order = arrival_order(8, 256);
  EXPECT_EQ(arrival_order(8, 256), order);
  for (const size_t step : {1, kLanes, 256}) {
    std::vector<float> firsts(8);
    for (size_t i = 0; i < firsts.size(); ++i) {
      firsts[i] = order[i * step];
    }
    EXPECT_FALSE(std::is_sorted(firsts.begin(), firsts.end())) << "every " << step;
  }
  set("MGG_EMULATOR_SEED", "8");
  EXPECT_NE(arrival_order(8, 256), order);
}

TEST_F(Threads, ShufflesAndBarriersSumABlockUnderAnySeed) {
  float* total = device_floats(1);
  for (int warps = 1; warps <= kLanes; ++warps) {
    set("MGG_EMULATOR_SEED", std::to_string(warps).c_str());
    const int threads = warps * kLanes;
    launch(1, threads, [=] {
      auto sum = static_cast<float>(threadIdx.x);
      for (int bits = 16; bits > 0; bits /= 2) {
        sum += __shfl_xor_sync(kFullMask, sum, bits);
      }
      if (threadIdx.x % kLanes == 5) {
        shared_floats()[threadIdx.x / kLanes] = sum;
      }
      __syncthreads();
      if (threadIdx.x == 0) {
        *total = 0;
        for (int warp = 0; warp < warps; ++warp) {
          *total += shared_floats()[warp];
        }
      }
    });
    EXPECT_EQ(download(total, 1)[0], threads * (threads - 1) / 2);
  }
}

TEST_F(Threads, VotesCountOnlyLiveLanes) {
  float* results = device_floats(3);
  launch(1, 8, [=] {
    const unsigned odd = __ballot_sync(kFullMask, threadIdx.x % 2);
    const int any = __syncthreads_or(threadIdx.x == 3);
    const int none = __syncthreads_or(0);
    if (threadIdx.x == 0) {
      results[0] = odd;
      results[1] = any != 0;
      results[2] = none;
    }
  });
  EXPECT_EQ(download(results, 3), (std::vector<float>{0xAA, 1, 0}));
}

TEST_F(Threads, AShuffleFromAnExitedLaneGivesPoison) {
  float* result = device_floats(1);
  launch(1, kLanes, [=] {
    if (threadIdx.x == 0) {
      *result = __shfl_xor_sync(kFullMask, 1.0F, 1);
    }
  });
  EXPECT_TRUE(isnan(download(result, 1)[0]));
}

TEST_F(Threads, RejectsTwoDifferentBarriers) {
  launch(1, 64, [] {
    if (threadIdx.x < kLanes) {
      __syncthreads();
    } else {
      __syncthreads();
    }
  });
  EXPECT_TRUE(says(outcome(), "divergent barrier: threads wait at"));
}

TEST_F(Threads, RejectsABarrierThatSomeThreadsSkip) {
  launch(1, 64, [] {
    if (threadIdx.x > 0) {
      __syncthreads();
    }
  });
  EXPECT_TRUE(says(outcome(), "only 63 of 64"));
}

TEST_F(Threads, RejectsADeadlock) {
  launch(1, kLanes, [] {
    if (threadIdx.x < 16) {
      __syncwarp();
    }
    __syncthreads();
  });
  EXPECT_TRUE(says(outcome(), "deadlock"));
}

TEST_F(Threads, RejectsALaneOutsideItsMask) {
  launch(1, kLanes, [] { __syncwarp(0xFFFFU); });
  EXPECT_TRUE(says(outcome(), "its own mask"));
}

TEST_F(Threads, EndsAKernelThatSpinsForEver) {
  set("MGG_EMULATOR_TIMEOUT", "0");
  float* flag = device_floats(1);
  launch(1, 1, [=] {
    while (*static_cast<volatile float*>(flag) != 1) {
    }
  });
  EXPECT_TRUE(says(outcome(), "did not end"));
}

// Thread 0 writes a shared word, and `reader` reads it after `between`.
template <typename Between>
std::string hand_over(unsigned reader, Between between) {
  cudaDeviceReset();
  float* result = device_floats(1);
  launch(1, 64, [=] {
    if (threadIdx.x == 0) {
      *shared_floats() = 1;
    }
    between();
    if (threadIdx.x == reader) {
      *result = *shared_floats();
    }
  });
  return outcome();
}

void sync_pair(unsigned first, unsigned second) {
  if (threadIdx.x == first || threadIdx.x == second) {
    __syncwarp(1U << first | 1U << second);
  }
}

TEST_F(Threads, OnlyABarrierOfBothThreadsOrdersTheirAccesses) {
  EXPECT_TRUE(says(hand_over(1, [] {}), "race"));
  EXPECT_TRUE(says(hand_over(1, [] { __shfl_xor_sync(kFullMask, 0, 1); }), "race"));
  EXPECT_TRUE(says(hand_over(1, [] { __syncwarp(); }), "no error"));
  EXPECT_TRUE(says(hand_over(kLanes, [] { __syncwarp(); }), "race"));
  EXPECT_TRUE(says(hand_over(kLanes, [] { __syncthreads(); }), "no error"));
  EXPECT_TRUE(says(hand_over(2, [] { sync_pair(0, 1); }), "race"));
  const auto through_lane_one = [] {
    sync_pair(0, 1);
    sync_pair(1, 2);
  };
  EXPECT_TRUE(says(hand_over(2, through_lane_one), "no error"));
}

TEST_F(Threads, RejectsAWriteOverWhatAnotherLaneMayStillRead) {
  float* results = device_floats(kLanes);
  launch(1, kLanes, [=] {
    results[threadIdx.x] = shared_floats()[threadIdx.x ^ 1U];
    __ballot_sync(kFullMask, 1);
    shared_floats()[threadIdx.x] = 0;
  });
  EXPECT_TRUE(says(outcome(), "was read by thread"));
}

TEST_F(Threads, RejectsBlocksThatAddWithoutAtomics) {
  float* total = device_floats(1);
  launch(2, 1, [=] { *total += 1; });
  EXPECT_TRUE(says(outcome(), "of another block"));
}

TEST_F(Threads, LanesMayWriteDifferentBytesOfAWord) {
  launch(1, kLanes, [] { mgg_shared_memory[threadIdx.x] = 1; });
  EXPECT_EQ(outcome(), "no error");
}

}  // namespace
