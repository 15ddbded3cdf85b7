// Fetchers for ranks whose memory is mapped. NVSHMEM's non-blocking get blocks on such a rank, so
// these are the ones that overlap a warp's remote loads with its own local work.
#pragma once

#include <cuda_pipeline_primitives.h>

#include "cuda/pipeline/batch.cuh"

namespace mgg::cuda {

class PeerFetcher {
 public:
  static constexpr int kLastKind = kRemote;

  __device__ explicit PeerFetcher(const Plan& plan) : workspace_(plan, plan.lists[kRemote]) {}

  __device__ static bool goes_on(bool has_more) { return has_more; }

 protected:
  [[nodiscard]] __device__ const Workspace& workspace() const { return workspace_; }

 private:
  Workspace workspace_;
};

// cp.async, from the peer straight into shared memory.
class AsyncCopyFetcher : public PeerFetcher {
 public:
  static constexpr bool kIsLean = true;

  using PeerFetcher::PeerFetcher;

  __device__ void start(int /*kind*/, const Batch& batch) const {
#pragma unroll 2
    for (int index = lane_index(); index < workspace().packs_in(batch); index += kWarpSize) {
      __pipeline_memcpy_async(workspace().rows() + index, workspace().source_of(index),
                              sizeof(Pack));
    }
    __pipeline_commit();
  }

  __device__ static void finish(int /*kind*/, const Batch& /*batch*/) {
    __pipeline_wait_prior(0);
    __syncwarp();  // A lane has waited only for its own copies.
  }
};

// Plain loads, whose registers are not touched until the local work is done. Also for managed
// memory, where such a load faults the page in.
class RegisterFetcher : public PeerFetcher {
 public:
  static constexpr bool kIsLean = false;

  using PeerFetcher::PeerFetcher;

  __device__ void start(int /*kind*/, const Batch& batch) {
    held_.load(workspace(), 0, workspace().packs_in(batch));
  }

  __device__ void finish(int /*kind*/, const Batch& batch) {
    const int packs = workspace().packs_in(batch);
    held_.store(workspace(), 0, packs);
    held_.copy(workspace(), HeldPacks::kPerWarp, packs);
    __syncwarp();
  }

 private:
  HeldPacks held_;
};

}  // namespace mgg::cuda
