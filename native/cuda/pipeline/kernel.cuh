// The pipeline kernel. In each step a warp starts to load a remote batch (LR), loads a local batch
// and adds it up meanwhile (LL, AC), and only then waits for the remote rows and adds them up (AC).
//
// A Fetcher brings a batch's rows into shared memory: `start` may leave them under way, and after
// `finish` every lane can read them. An Operation adds up a batch: `add_local` loads the rows
// itself, and `add` finds them in shared memory.
#pragma once

#include "cuda/pipeline/cursor.cuh"

namespace mgg::cuda {

constexpr int kMostThreadsPerBlock = 16 * kWarpSize;

template <typename Operation, typename Fetcher>
__device__ __forceinline__ void run_task(const Plan& plan, const Operation& operation, int task) {
  Cursor<kLocal> local(plan, task);
  Cursor<kRemote> remote(plan, task);
  Cursor<kFar> far(plan, task);
  Fetcher fetcher(plan);
  constexpr bool kHasFar = Fetcher::kLastKind == kFar;

  while (fetcher.goes_on(local.has_more() || remote.has_more() || (kHasFar && far.has_more()))) {
    const Batch far_batch = kHasFar ? far.next() : Batch{};
    const Batch remote_batch = remote.next();
    // Copies, because a choice between references would put both batches in local memory.
    const auto batch_of = [&](int kind) {
      return kind == kRemote ? Batch{remote_batch} : Batch{far_batch};
    };

    // The slowest rows are asked for first, and needed last.
#pragma unroll 1
    for (int kind = Fetcher::kLastKind; kind >= kRemote; --kind) {
      fetcher.start(kind, batch_of(kind));
    }

    const Batch local_batch = local.next();
    if (local_batch.exists) {
      operation.add_local(plan, plan.lists[kLocal], local_batch, task);
    }

#pragma unroll 1
    for (int kind = kRemote; kind <= Fetcher::kLastKind; ++kind) {
      const Batch batch = batch_of(kind);
      if (batch.exists) {
        fetcher.finish(kind, batch);
        operation.add(plan, plan.lists[kind], batch, task);
      }
    }
    __syncwarp();  // The next step overwrites what other lanes have been reading.
  }
}

// The plain sum by cp.async fits in the 64 registers that leave room for two of the largest blocks.
// The others would spill.
template <typename Operation, typename Fetcher>
constexpr int kLeastBlocks = (Operation::kIsLean && Fetcher::kIsLean) ? 2 : 1;

template <typename Operation, typename Fetcher>
__global__ void __launch_bounds__(kMostThreadsPerBlock, (kLeastBlocks<Operation, Fetcher>))
    pipeline_kernel(const Plan plan, const Operation operation) {
  // The warps of a block go round together, as block-scope gets need; spare ones find no work.
  const int step = static_cast<int>(gridDim.x) * plan.warps_per_block;
  for (int first = static_cast<int>(blockIdx.x) * plan.warps_per_block; first < plan.tasks;
       first += step) {
    run_task<Operation, Fetcher>(plan, operation, first + warp_index());
  }
}

}  // namespace mgg::cuda
