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

class GetFetcher {
 public:
  static constexpr bool kReachesFar = true;
  static constexpr bool kIsLean = false;

  __device__ GetFetcher(const Plan& plan, int kind)
      : plan_(plan), list_(plan.lists[kind]), kind_(kind) {}

  [[nodiscard]] __device__ bool goes_on(bool has_more) const {
    return plan_.fetch == Fetch::kBlock ? __syncthreads_or(has_more ? 1 : 0) != 0 : has_more;
  }

  __device__ void start(const Batch& batch) const {
    if (list_.partitions == 0) {
      return;
    }
    if (plan_.fetch == Fetch::kBlock) {
      start_as_block(batch);
    } else if (plan_.fetch == Fetch::kThread) {
      if (lane_index() < batch.count) {
        get(warp_index(), lane_index());
      }
    } else {
      start_as_warp(batch);
    }
  }

  __device__ void finish(const Batch& batch) const {
    const Workspace workspace(plan_, list_);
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
      const Pack* slot = staging_slot(warp_index());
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
  [[nodiscard]] __device__ Pack* staging_slot(int warp) const {
    const int64_t block = int64_t{blockIdx.y} * gridDim.x + blockIdx.x;
    const int64_t slot = (block * plan_.warps_per_block + warp) * (kListKinds - 1) + kind_ - 1;
    return plan_.staging + slot * plan_.batch_rows * plan_.source.tile_packs;
  }

  // Gets one row of the batch of a warp of this block.
  __device__ void get(int warp, int index) const {
    const SourceRows& source = plan_.source;
    const Workspace workspace(plan_, list_, warp);
    const Neighbour neighbour = workspace.neighbours()[index];
    Pack* rows = neighbour.tile == nullptr ? staging_slot(warp) : workspace.rows();
    const Pack* tile =
        source.own + neighbour.slot % plan_.capacity * source.stride + first_pack_of_tile(source);
    get_floats(plan_.fetch, reinterpret_cast<float*>(rows + index * source.tile_packs),
               reinterpret_cast<const float*>(tile), source.tile_packs * kPackFloats,
               static_cast<int>(neighbour.slot / plan_.capacity));
  }

  __device__ void start_as_warp(const Batch& batch) const {
    const Workspace workspace(plan_, list_);
    const bool copies_mapped_rows = plan_.fetch == Fetch::kAsyncCopy;
    if (copies_mapped_rows) {
      for (int index = lane_index(); index < workspace.packs_in(batch); index += kWarpSize) {
        if (workspace.neighbours()[workspace.neighbour_at(index)].tile != nullptr) {
          __pipeline_memcpy_async(workspace.rows() + index, workspace.source_of(index),
                                  sizeof(Pack));
        }
      }
      __pipeline_commit();
    }
    for (int index = 0; index < batch.count; ++index) {
      if (!copies_mapped_rows || workspace.neighbours()[index].tile == nullptr) {
        get(warp_index(), index);
      }
    }
  }

  // All threads of the block get each row of each of its warps.
  __device__ void start_as_block(const Batch& batch) const {
    if (lane_index() == 0) {
      Workspace(plan_, list_).count() = batch.count;
    }
    __syncthreads();
    for (int warp = 0; warp < plan_.warps_per_block; ++warp) {
      const int count = Workspace(plan_, list_, warp).count();
      for (int index = 0; index < count; ++index) {
        get(warp, index);
      }
    }
    __syncthreads();
  }

  const Plan& plan_;
  const PartitionedList& list_;
  int kind_;
};

}  // namespace mgg::cuda
