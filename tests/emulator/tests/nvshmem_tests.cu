#include <cuda_pipeline_primitives.h>
#include <nvshmemx.h>
#include <sys/wait.h>
#include <unistd.h>

#include <functional>

#include "support.h"

namespace {

constexpr size_t kRow = 4;
constexpr size_t kRowBytes = kRow * sizeof(float);

// The test is PE 0, and a child process is PE 1. Each publishes a row of its own number plus one.
class Nvshmem : public Emulator {
 protected:
  void start(const std::function<void()>& peer_goes_on = [] {}) {
    nvshmemx_uniqueid_t id = NVSHMEMX_UNIQUEID_INITIALIZER;
    nvshmemx_get_uniqueid(&id);
    child_ = fork();
    const int rank = child_ == 0 ? 1 : 0;
    cudaSetDevice(rank);
    nvshmemx_init_attr_t attributes = NVSHMEMX_INIT_ATTR_INITIALIZER;
    nvshmemx_set_attr_uniqueid_args(rank, 2, &id, &attributes);
    nvshmemx_init_attr(NVSHMEMX_INIT_WITH_UNIQUEID, &attributes);
    row = static_cast<float*>(nvshmem_malloc(kRowBytes));
    staging = static_cast<float*>(nvshmem_malloc(kRowBytes));
    result = device_floats(1);
    upload(row, std::vector<float>(kRow, rank + 1));
    nvshmemx_barrier_all_on_stream(nullptr);
    if (child_ == 0) {
      peer_goes_on();
      cudaDeviceSynchronize();
      nvshmem_finalize();
      _exit(0);
    }
  }

  void TearDown() override {
    cudaDeviceSynchronize();
    nvshmem_finalize();
    waitpid(child_, nullptr, 0);
    Emulator::TearDown();
  }

  // A non-blocking warp get, then `complete`, then a read by lane 1.
  template <typename Complete>
  std::string get_then(Complete complete) {
    start();
    launch(1, kLanes, [row = row, staging = staging, result = result, complete] {
      nvshmemx_float_get_nbi_warp(staging, row, kRow, 1);
      complete();
      if (threadIdx.x == 1) {
        *result = staging[kRow - 1];
      }
    });
    return outcome();
  }

  float* row = nullptr;
  float* staging = nullptr;
  float* result = nullptr;

 private:
  pid_t child_ = 0;
};

void quiet_on_lane_zero() {
  if (threadIdx.x == 0) {
    nvshmem_quiet();
  }
}

TEST_F(Nvshmem, GetsOfEveryScopeReadAMappedPeerIntoSharedMemory) {
  start();
  launch(1, 64, [row = row, result = result] {
    float* slots = shared_floats();
    if (threadIdx.x == 0) {
      nvshmem_float_get(slots, row, kRow, 1);
    }
    if (threadIdx.x >= kLanes) {
      nvshmemx_float_get_warp(slots + kRow, row, kRow, 1);
    }
    nvshmemx_float_get_block(slots + 2 * kRow, row, kRow, 1);
    if (threadIdx.x == 9) {
      *result = slots[3] + slots[7] + slots[11];
    }
  });
  EXPECT_EQ(download(result, 1)[0], 6);
  EXPECT_EQ(download(static_cast<float*>(nvshmem_ptr(row, 1)), 1)[0], 2);
}

TEST_F(Nvshmem, FreshSymmetricMemoryHoldsPoison) {
  start();
  EXPECT_TRUE(isnan(download(staging, 1)[0]));
  EXPECT_TRUE(isnan(download(static_cast<float*>(nvshmem_ptr(staging, 1)), 1)[0]));
}

TEST_F(Nvshmem, ANonBlockingGetLandsAfterAQuietAndASyncwarp) {
  set("MGG_EMULATOR_ISLAND", "1");
  get_then([] {
    quiet_on_lane_zero();
    __syncwarp();
  });
  EXPECT_EQ(download(result, 1)[0], 2);
  EXPECT_EQ(nvshmem_ptr(row, 1), nullptr);
}

TEST_F(Nvshmem, RejectsAReadWithoutTheQuiet) {
  EXPECT_TRUE(says(get_then([] { __syncwarp(); }), "before the wait or quiet"));
}

TEST_F(Nvshmem, RejectsAReadWithoutTheSyncwarp) {
  const std::string error = get_then([] {
    quiet_on_lane_zero();
    __ballot_sync(kFullMask, 1);
  });
  EXPECT_TRUE(says(error, "race"));
}

TEST_F(Nvshmem, RejectsAGetThatIsNeverCompleted) {
  start();
  launch(1, kLanes,
         [row = row, staging = staging] { nvshmemx_float_get_nbi_warp(staging, row, kRow, 1); });
  EXPECT_TRUE(says(outcome(), "no quiet completed"));
}

TEST_F(Nvshmem, RejectsAWarpGetWhoseLanesDisagree) {
  start();
  launch(1, kLanes,
         [row = row] { nvshmemx_float_get_warp(shared_floats(), row, kRow, threadIdx.x / 31); });
  EXPECT_TRUE(says(outcome(), "the lanes of a warp disagree"));
}

TEST_F(Nvshmem, RejectsABlockGetWhoseWarpsDisagree) {
  start();
  launch(1, 64, [row = row] {
    nvshmemx_float_get_block(shared_floats(), row + threadIdx.x / kLanes, 1, 1);
  });
  EXPECT_TRUE(says(outcome(), "the threads of a block disagree"));
}

TEST_F(Nvshmem, RejectsAWarpGetWithALaneMissing) {
  start();
  launch(1, kLanes - 1, [row = row] { nvshmemx_float_get_warp(shared_floats(), row, kRow, 1); });
  EXPECT_TRUE(says(outcome(), "fewer than 32 lanes"));
}

TEST_F(Nvshmem, RejectsASharedDestinationForAnUnmappedPeer) {
  set("MGG_EMULATOR_ISLAND", "1");
  start();
  launch(1, kLanes, [row = row] { nvshmemx_float_get_warp(shared_floats(), row, kRow, 1); });
  EXPECT_TRUE(says(outcome(), "not mapped, into shared memory"));
}

TEST_F(Nvshmem, RejectsAPrivateDestinationForAnUnmappedPeer) {
  set("MGG_EMULATOR_ISLAND", "1");
  start();
  nvshmemx_getmem_on_stream(result, row, sizeof(float), 1, nullptr);
  EXPECT_TRUE(says(outcome(), "not symmetric"));
}

TEST_F(Nvshmem, RejectsASourceThatIsNotSymmetric) {
  start();
  launch(1, 1, [result = result] { nvshmem_float_get(shared_floats(), result, 1, 1); });
  EXPECT_TRUE(says(outcome(), "not in this PE's symmetric memory"));
}

TEST_F(Nvshmem, RejectsUnequalAllocations) {
  start([] {
    cudaDeviceSynchronize();
    nvshmem_malloc(32);
  });
  cudaDeviceSynchronize();
  EXPECT_EQ(nvshmem_malloc(16), nullptr);
  EXPECT_TRUE(says(outcome(), "unequal sizes in nvshmem_malloc"));
}

TEST_F(Nvshmem, RejectsABarrierThatAPeerLeavesOut) {
  start();
  nvshmemx_barrier_all_on_stream(nullptr);
  EXPECT_TRUE(says(outcome(), "unequal collectives"));
}

TEST_F(Nvshmem, TheHeapIsNoLargerThanAskedFor) {
  set("NVSHMEM_SYMMETRIC_SIZE", "2k");
  const auto allocate = [](size_t bytes) {
    cudaDeviceSynchronize();
    return nvshmem_malloc(bytes);
  };
  start([&] {
    allocate(1025);
    allocate(1024);
  });
  EXPECT_EQ(allocate(1025), nullptr);
  EXPECT_NE(allocate(1024), nullptr);
}

TEST_F(Nvshmem, RejectsAnOverwriteWithoutABarrierWhicheverComesFirst) {
  start([this] { cudaMemsetAsync(row, 0, kRowBytes); });
  nvshmemx_getmem_on_stream(staging, row, kRowBytes, 1, nullptr);
  cudaDeviceSynchronize();
  nvshmem_finalize();
  EXPECT_TRUE(says(outcome(), "race between PEs"));
}

TEST_F(Nvshmem, AStreamServesItsPeersWhileItsHostWaitsElsewhere) {
  int ends[2] = {};
  ASSERT_EQ(pipe(ends), 0);
  char signal = 0;
  start([&] { EXPECT_EQ(read(ends[0], &signal, 1), 1); });
  nvshmemx_getmem_on_stream(staging, row, kRowBytes, 1, nullptr);
  EXPECT_EQ(download(staging, 1)[0], 2);
  EXPECT_EQ(write(ends[1], &signal, 1), 1);
}

TEST_F(Nvshmem, AQueryDoesNotBlockOnABarrier) {
  int ends[2] = {};
  ASSERT_EQ(pipe(ends), 0);
  char signal = 0;
  start([&] {
    EXPECT_EQ(read(ends[0], &signal, 1), 1);
    nvshmemx_barrier_all_on_stream(nullptr);
  });
  nvshmemx_barrier_all_on_stream(nullptr);
  for (int query = 0; query < 3; ++query) {
    EXPECT_EQ(cudaStreamQuery(nullptr), cudaErrorNotReady);
  }
  EXPECT_EQ(write(ends[1], &signal, 1), 1);
  cudaError_t status = cudaErrorNotReady;
  while (status == cudaErrorNotReady) {
    status = cudaStreamQuery(nullptr);
  }
  EXPECT_EQ(status, cudaSuccess);
}

TEST_F(Nvshmem, RejectsASecondPeInOneProcess) {
  start();
  const nvshmemx_uniqueid_t id = NVSHMEMX_UNIQUEID_INITIALIZER;
  nvshmemx_init_attr_t attributes = NVSHMEMX_INIT_ATTR_INITIALIZER;
  nvshmemx_set_attr_uniqueid_args(0, 1, &id, &attributes);
  EXPECT_NE(nvshmemx_init_attr(NVSHMEMX_INIT_WITH_UNIQUEID, &attributes), 0);
  EXPECT_TRUE(says(outcome(), "only one NVSHMEM PE"));
}

TEST_F(Nvshmem, AsynchronousCopiesFromPeersCanBeMadeToFail) {
  set("MGG_EMULATOR_BREAK_PEER_COPY", "1");
  start();
  for (const int pe : {0, 1}) {
    launch(1, 1, [source = nvshmem_ptr(row, pe), result = result] {
      __pipeline_memcpy_async(shared_floats(), source, kRowBytes);
      __pipeline_commit();
      __pipeline_wait_prior(0);
      *result = *shared_floats();
    });
    EXPECT_EQ(isnan(download(result, 1)[0]), pe == 1);
  }
}

}  // namespace
