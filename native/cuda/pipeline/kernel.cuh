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
__device__ __forceinline__ void run_task(const Plan& plan, const Operation& operation,
                                         int64_t task) {
  Cursor<kLocal> local(plan, task);
  Cursor<kRemote> remote(plan, task);
  Cursor<kFar> far(plan, task);
  Fetcher remote_fetcher(plan, kRemote);
  Fetcher far_fetcher(plan, kFar);

  while (remote_fetcher.goes_on(local.has_more() || remote.has_more() ||
                                (Fetcher::kReachesFar && far.has_more()))) {
    // The slowest rows are asked for first, and needed last.
    Batch far_batch;
    if constexpr (Fetcher::kReachesFar) {
      far_batch = far.next();
      far_fetcher.start(far_batch);
    }
    const Batch remote_batch = remote.next();
    remote_fetcher.start(remote_batch);

    const Batch local_batch = local.next();
    if (local_batch.exists) {
      operation.add_local(plan, plan.lists[kLocal], local_batch, task);
    }

    if (remote_batch.exists) {
      remote_fetcher.finish(remote_batch);
      operation.add(plan, plan.lists[kRemote], remote_batch, task);
    }
    if (far_batch.exists) {
      far_fetcher.finish(far_batch);
      operation.add(plan, plan.lists[kFar], far_batch, task);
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
  const int64_t step = int64_t{gridDim.x} * plan.warps_per_block;
  for (int64_t first = int64_t{blockIdx.x} * plan.warps_per_block; first < plan.tasks;
       first += step) {
    run_task<Operation, Fetcher>(plan, operation, first + warp_index());
  }
}

}  // namespace mgg::cuda
