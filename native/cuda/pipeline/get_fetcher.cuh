// The fetcher that uses NVSHMEM's gets, and decides for each row by the rank that owns it. A row of
// a mapped rank lands in shared memory. A network cannot write there, so any other row lands in the
// warp's slot of a symmetric staging buffer first.
#pragma once

#include <cuda_pipeline_primitives.h>
#include <nvshmem.h>
#include <nvshmemx.h>

#include "cuda/pipeline/batch.cuh"

namespace mgg::cuda {

// Not inlined, so that there is one copy of NVSHMEM's code for all kernels.
__device__ __noinline__ inline void get_floats(Fetch fetch, float* destination, const float* source,
                                               int count, int rank) {
  switch (fetch) {
    case Fetch::kThread:
      nvshmem_float_get(destination, source, count, rank);
      break;
    case Fetch::kWarp:
      nvshmemx_float_get_warp(destination, source, count, rank);
      break;
    case Fetch::kBlock:
      nvshmemx_float_get_block(destination, source, count, rank);
      break;
    default:
      nvshmemx_float_get_nbi_warp(destination, source, count, rank);
      break;
  }
}

// All scopes share one loop, not unrolled, because few registers survive a call into NVSHMEM.
class GetFetcher {
 public:
  static constexpr int kLastKind = kFar;
  static constexpr bool kIsLean = false;

  __device__ explicit GetFetcher(const Plan& plan) : plan_(plan) {}

  [[nodiscard]] __device__ bool goes_on(bool has_more) const {
    return plan_.fetch == Fetch::kBlock ? __syncthreads_or(has_more ? 1 : 0) != 0 : has_more;
  }

  __device__ void start(int kind, const Batch& batch) const {
    if (plan_.lists[kind].partitions == 0) {
      return;
    }
    const Workspace workspace(plan_, plan_.lists[kind]);
    if (lane_index() == 0) {
      workspace.count() = batch.count;
    }
    if (plan_.fetch == Fetch::kAsyncCopy) {
      copy_mapped_rows(workspace, batch);
    }

    // With block scope, all threads of the block get each row of each of its warps.
    const bool as_block = plan_.fetch == Fetch::kBlock;
    synchronize(as_block);
    const int end = as_block ? plan_.warps_per_block : warp_index() + 1;
#pragma unroll 1
    for (int warp = as_block ? 0 : warp_index(); warp < end; ++warp) {
      get_rows(kind, warp);
    }
    synchronize(as_block);
  }

  __device__ void finish(int kind, const Batch& batch) const {
    const Workspace workspace(plan_, plan_.lists[kind]);
    const bool is_mine_staged =
        lane_index() < batch.count && workspace.neighbours()[lane_index()].tile == nullptr;
    const unsigned staged = __ballot_sync(kAllLanes, is_mine_staged);

    if (plan_.fetch == Fetch::kAsyncCopy) {
      __pipeline_wait_prior(0);
    }
    const bool has_pending_gets =
        plan_.fetch == Fetch::kWarpNbi || (plan_.fetch == Fetch::kAsyncCopy && staged != 0);
    if (has_pending_gets && lane_index() == 0) {
      nvshmem_quiet();
    }
    __syncwarp();  // Only one lane has waited.

    if (staged != 0) {
      const Pack* slot = staging_slot(kind, warp_index());
#pragma unroll 1
      for (int index = lane_index(); index < workspace.packs_in(batch); index += kWarpSize) {
        if ((staged >> workspace.neighbour_at(index) & 1U) != 0) {
          // Past the L1 cache, which may hold what the slot had before the network wrote to it.
          workspace.rows()[index] = __ldcg(slot + index);
        }
      }
      __syncwarp();
    }
  }

 private:
  __device__ static void synchronize(bool as_block) {
    if (as_block) {
      __syncthreads();
    } else {
      __syncwarp();
    }
  }

  // The staging buffer is small enough for 32-bit indices.
  [[nodiscard]] __device__ Pack* staging_slot(int kind, int warp) const {
    const uint32_t block = blockIdx.y * gridDim.x + blockIdx.x;
    const uint32_t slot = (block * plan_.warps_per_block + warp) * (kListKinds - 1) + kind - 1;
    return plan_.staging + slot * plan_.batch_rows * plan_.source.tile_packs;
  }

  __device__ static void copy_mapped_rows(const Workspace& workspace, const Batch& batch) {
#pragma unroll 1
    for (int index = lane_index(); index < workspace.packs_in(batch); index += kWarpSize) {
      if (workspace.neighbours()[workspace.neighbour_at(index)].tile != nullptr) {
        __pipeline_memcpy_async(workspace.rows() + index, workspace.source_of(index), sizeof(Pack));
      }
    }
    __pipeline_commit();
  }

  // Gets the rows of the batch of a warp of this block: all lanes each row, or a lane per row.
  __device__ void get_rows(int kind, int warp) const {
    const SourceRows& source = plan_.source;
    const Workspace workspace(plan_, plan_.lists[kind], warp);
    const bool as_thread = plan_.fetch == Fetch::kThread;
#pragma unroll 1
    for (int index = as_thread ? lane_index() : 0; index < workspace.count();
         index += as_thread ? kWarpSize : 1) {
      const Neighbour neighbour = workspace.neighbours()[index];
      const bool is_mapped = neighbour.tile != nullptr;
      if (is_mapped && plan_.fetch == Fetch::kAsyncCopy) {
        continue;
      }
      Pack* rows = is_mapped ? workspace.rows() : staging_slot(kind, warp);
      const Pack* tile =
          source.own + neighbour.slot % plan_.capacity * source.stride + first_pack_of_tile(source);
      get_floats(plan_.fetch, reinterpret_cast<float*>(rows + index * source.tile_packs),
                 reinterpret_cast<const float*>(tile), source.tile_packs * kPackFloats,
                 static_cast<int>(neighbour.slot / plan_.capacity));
    }
  }

  const Plan& plan_;
};

}  // namespace mgg::cuda
