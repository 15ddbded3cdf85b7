// Where threads wait for each other: shuffles, votes, __syncwarp and __syncthreads.
#include <algorithm>
#include <cstring>
#include <ios>

#include "block.h"
#include "memory.h"

namespace emulator {
namespace {

struct BlockBarrier {
  const char* file = nullptr;
  int line = 0;
  int arrived = 0;
  int votes = 0;
  int result = 0;
};

BlockBarrier barrier;

template <typename Visit>
void for_each_lane(unsigned lanes, Visit visit) {
  for (; lanes != 0; lanes &= lanes - 1) {
    visit(__builtin_ctz(lanes));
  }
}

Thread* threads_of(int warp) {
  return &block.threads[static_cast<size_t>(warp) * a100::kWarpLanes];
}

void order_memory(Warp& warp, unsigned lanes) {
  const uint64_t now = ++block.clock;
  if ((lanes | warp.exited) == kAllLanes) {
    warp.synchronized = now;
    return;
  }
  std::array<uint64_t, a100::kWarpLanes> seen{};
  for_each_lane(lanes, [&](int lane) {
    std::transform(seen.begin(), seen.end(), warp.seen[lane].begin(), seen.begin(),
                   [](uint64_t left, uint64_t right) { return std::max(left, right); });
    seen[lane] = now;
  });
  for_each_lane(lanes, [&](int lane) { warp.seen[lane] = seen; });
}

void shuffle(Thread* threads, unsigned lanes) {
  for_each_lane(lanes, [&](int lane) {
    const int source = threads[lane].source_lane;
    threads[lane].result =
        (lanes >> source & 1U) != 0 ? threads[source].value : static_cast<uint32_t>(kPoison);
  });
}

void ballot(Thread* threads, unsigned lanes) {
  unsigned votes = 0;
  for_each_lane(lanes, [&](int lane) { votes |= (threads[lane].value != 0 ? 1U : 0U) << lane; });
  for_each_lane(lanes, [&](int lane) { threads[lane].result = votes; });
}

// Completes the operation that `waiter` is in, if all lanes of its mask have come or exited.
void try_to_complete(const Thread& waiter) {
  Warp& warp = block.warps[waiter.warp()];
  const unsigned lanes = waiter.mask & ~warp.exited;
  if ((lanes & ~warp.waiting) != 0) {
    return;
  }
  Thread* threads = threads_of(waiter.warp());
  bool all_agree = true;
  for_each_lane(lanes, [&](int lane) {
    all_agree &= threads[lane].mask == waiter.mask && threads[lane].operation == waiter.operation;
  });
  if (!all_agree) {
    return;
  }
  if (waiter.operation == WarpOperation::kShuffle) {
    shuffle(threads, lanes);
  } else if (waiter.operation == WarpOperation::kBallot) {
    ballot(threads, lanes);
  } else {
    order_memory(warp, lanes);
  }
  warp.waiting &= ~lanes;
  make_ready(waiter.warp(), lanes);
}

}  // namespace

uint32_t warp_operation(WarpOperation operation, unsigned mask, uint32_t value, int lane_bits) {
  Thread& thread = *block.current;
  block.code_address = __builtin_return_address(0);
  if ((mask >> thread.lane() & 1U) == 0) {
    fault(cudaErrorIllegalInstruction, "a lane is missing from its own mask, 0x", std::hex, mask);
  }
  thread.operation = operation;
  thread.mask = mask;
  thread.value = value;
  thread.source_lane = (thread.lane() ^ lane_bits) % a100::kWarpLanes;
  block.warps[thread.warp()].waiting |= 1U << thread.lane();
  try_to_complete(thread);
  run_others();
  return thread.result;
}

int block_barrier(bool vote, const char* file, int line) {
  if (barrier.arrived == 0) {
    barrier.file = file;
    barrier.line = line;
    barrier.votes = 0;
  } else if (line != barrier.line ||
             (file != barrier.file && std::strcmp(file, barrier.file) != 0)) {
    fault(cudaErrorLaunchFailure, "divergent barrier: threads wait at ", barrier.file, ":",
          barrier.line, " and at ", file, ":", line);
  }
  barrier.votes += vote ? 1 : 0;
  if (++barrier.arrived == block.size) {
    barrier.arrived = 0;
    barrier.result = barrier.votes;
    block.synchronized = ++block.clock;
    for (int warp = 0; warp * a100::kWarpLanes < block.size; ++warp) {
      make_ready(warp, ~block.warps[warp].exited);
    }
  }
  run_others();
  return barrier.result;
}

void begin_barriers() { barrier = {}; }

void leave_barriers() {
  const Thread& thread = *block.current;
  Warp& warp = block.warps[thread.warp()];
  warp.exited |= 1U << thread.lane();
  for_each_lane(warp.waiting, [&](int lane) {
    if ((warp.waiting >> lane & 1U) != 0) {
      try_to_complete(threads_of(thread.warp())[lane]);
    }
  });
}

void report_deadlock() {
  for (int index = 0; index * a100::kWarpLanes < block.size; ++index) {
    const Warp& warp = block.warps[index];
    if (warp.waiting != 0) {
      const Thread& waiter = threads_of(index)[__builtin_ctz(warp.waiting)];
      fault(cudaErrorLaunchFailure, "deadlock: thread ", waiter.id,
            " waits for the lanes of mask 0x", std::hex, waiter.mask,
            ", which are not all in the same warp operation");
    }
  }
  fault(cudaErrorLaunchFailure, "divergent barrier: only ", barrier.arrived, " of ", block.size,
        " threads came to ", barrier.file, ":", barrier.line);
}

}  // namespace emulator
