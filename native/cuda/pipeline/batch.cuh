// A batch of neighbours, and the shared memory in which a warp works on it.
#pragma once

#include "cuda/pipeline/plan.h"
#include "cuda/runtime/launch.cuh"

namespace mgg::cuda {

// Equal in all lanes of the warp.
struct Batch {
  bool exists = false;
  bool opens_segment = false;
  bool closes_segment = false;
  int count = 0;  // It may be 0 in a batch that exists, if no edge of it was sampled.
  uint32_t row = 0;
};

__device__ __forceinline__ int warp_index() { return static_cast<int>(threadIdx.x / kWarpSize); }

// The last tile begins early rather than being narrower, so that all have one shape.
__device__ __forceinline__ int first_pack_of_tile(const SourceRows& source) {
  return source.first_pack +
         lesser(static_cast<int>(blockIdx.y) * source.tile_packs, source.packs - source.tile_packs);
}

// What one warp has for one list.
class Workspace {
 public:
  __device__ Workspace(const Plan& plan, const PartitionedList& list, int warp = warp_index())
      : plan_(plan), offset_(warp * plan.warp_bytes + list.shared_offset) {}

  [[nodiscard]] __device__ int& count() const { return *at<int>(0); }
  [[nodiscard]] __device__ Neighbour* neighbours() const { return at<Neighbour>(sizeof(Pack)); }
  [[nodiscard]] __device__ float4* sums() const { return at<float4>(plan_.sums_offset); }
  // The tiles of the batch's rows, one after another.
  [[nodiscard]] __device__ Pack* rows() const { return at<Pack>(plan_.rows_offset); }

  [[nodiscard]] __device__ int packs_in(const Batch& batch) const {
    return batch.count * plan_.source.tile_packs;
  }

  // index / tile_packs, for the indices of rows().
  [[nodiscard]] __device__ int neighbour_at(int index) const {
    return static_cast<int>(__umulhi(2U * index, plan_.tile_reciprocal));
  }

  // Where rows()[index] comes from, for a neighbour that is mapped.
  [[nodiscard]] __device__ const Pack* source_of(int index) const {
    const int neighbour = neighbour_at(index);
    return neighbours()[neighbour].tile + (index - neighbour * plan_.source.tile_packs);
  }

 private:
  template <typename T>
  [[nodiscard]] __device__ T* at(int offset) const {
    return reinterpret_cast<T*>(mgg_shared_memory + offset_ + offset);
  }

  const Plan& plan_;
  int offset_;
};

// A lane's share of a stretch of a batch's packs, on their way to shared memory. Loading them all
// before storing any keeps them in flight together.
class HeldPacks {
 public:
  static constexpr int kPerLane = 4;
  static constexpr int kPerWarp = kPerLane * kWarpSize;

  __device__ void load(const Workspace& workspace, int first, int end) {
#pragma unroll
    for (int held = 0; held < kPerLane; ++held) {
      const int index = first + held * kWarpSize + lane_index();
      packs_[held] = index < end ? __ldg(workspace.source_of(index)) : Pack{};
    }
  }

  __device__ void store(const Workspace& workspace, int first, int end) const {
#pragma unroll
    for (int held = 0; held < kPerLane; ++held) {
      const int index = first + held * kWarpSize + lane_index();
      if (index < end) {
        workspace.rows()[index] = packs_[held];
      }
    }
  }

  __device__ void copy(const Workspace& workspace, int first, int end) {
    for (; first < end; first += kPerWarp) {
      load(workspace, first, end);
      store(workspace, first, end);
    }
  }

 private:
  Pack packs_[kPerLane];
};

}  // namespace mgg::cuda
