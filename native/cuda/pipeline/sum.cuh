// The pipeline's plain sum. A lane adds up one pack of the tile, and where a tile has fewer packs
// than a warp has lanes, groups of lanes take different neighbours: eight at once for 16 floats.
#pragma once

#include "cuda/pipeline/batch.cuh"
#include "cuda/pipeline/records.cuh"

namespace mgg::cuda {

constexpr unsigned kBf16Bits = 16;
constexpr uint32_t kBf16Mask = 0xFFFF0000U;

template <bool kBf16>
struct Sum {
  static constexpr bool kIsLean = true;
  static constexpr int kQuadsPerPack = kBf16 ? 2 : 1;
  static constexpr int kPackValues = kQuadsPerPack * kPackFloats;
  static constexpr int64_t kSumsBytes = bytes_of<float>(int64_t{kWarpSize} * kPackValues);

  int groups;  // kWarpSize / tile_packs

  __device__ void add_local(const Plan& plan, const PartitionedList& list, const Batch& batch,
                            int task) const {
    const Neighbour* neighbours = Workspace(plan, list).neighbours();
    add_loaded(plan, list, batch, task,
               [&](int neighbour, int pack) { return __ldg(neighbours[neighbour].tile + pack); });
  }

  __device__ void add(const Plan& plan, const PartitionedList& list, const Batch& batch,
                      int task) const {
    const Pack* rows = Workspace(plan, list).rows();
    add_loaded(plan, list, batch, task, [&](int neighbour, int pack) {
      return rows[neighbour * plan.source.tile_packs + pack];
    });
  }

 private:
  static constexpr int kLoadsInFlight = 4;

  __device__ static void add_halves(float4& sum, uint32_t first, uint32_t second) {
    sum.x += __uint_as_float(first << kBf16Bits);
    sum.y += __uint_as_float(first & kBf16Mask);
    sum.z += __uint_as_float(second << kBf16Bits);
    sum.w += __uint_as_float(second & kBf16Mask);
  }

  __device__ static void add_pack(float4* sums, const Pack& pack) {
    if constexpr (kBf16) {
      add_halves(sums[0], pack.x, pack.y);
      add_halves(sums[1], pack.z, pack.w);
    } else {
      sums->x += __uint_as_float(pack.x);
      sums->y += __uint_as_float(pack.y);
      sums->z += __uint_as_float(pack.z);
      sums->w += __uint_as_float(pack.w);
    }
  }

  template <typename Load>
  __device__ void add_loaded(const Plan& plan, const PartitionedList& list, const Batch& batch,
                             int task, Load load) const {
    const Workspace workspace(plan, list);
    const int group = workspace.neighbour_at(lane_index());
    const int pack = lane_index() - group * plan.source.tile_packs;
    if (group < groups) {
      float4* kept_sums = workspace.sums() + lane_index() * kQuadsPerPack;
      float4 sums[kQuadsPerPack];
#pragma unroll
      for (int quad = 0; quad < kQuadsPerPack; ++quad) {
        sums[quad] = batch.opens_segment ? float4{} : kept_sums[quad];
      }
#pragma unroll 1
      for (int first = group; first < batch.count; first += kLoadsInFlight * groups) {
        Pack packs[kLoadsInFlight];
#pragma unroll
        for (int step = 0; step < kLoadsInFlight; ++step) {
          const int neighbour = first + step * groups;
          packs[step] = neighbour < batch.count ? load(neighbour, pack) : Pack{};
        }
#pragma unroll
        for (const Pack& loaded : packs) {
          add_pack(sums, loaded);
        }
      }
#pragma unroll
      for (int quad = 0; quad < kQuadsPerPack; ++quad) {
        kept_sums[quad] = sums[quad];
      }
    }
    if (batch.closes_segment) {
      __syncwarp();  // Lanes now read each other's partial sums.
      write_record(plan, workspace, plan.record(list, batch.row, task));
    }
  }

  // A lane per column, so that the stores or atomics are coalesced.
  __device__ void write_record(const Plan& plan, const Workspace& workspace, float* record) const {
    const auto* sums = reinterpret_cast<const float*>(workspace.sums());
    const int tile_columns = plan.source.tile_packs * kPackValues;
    const int tile_start = first_pack_of_tile(plan.source) * kPackValues;
    const int end = lesser(tile_start + tile_columns, static_cast<int>(plan.record_floats));
#pragma unroll 1
    for (int column = static_cast<int>(blockIdx.y) * tile_columns + lane_index(); column < end;
         column += kWarpSize) {
      float total = 0;
#pragma unroll 2
      for (int group = 0; group < groups; ++group) {
        total += sums[group * tile_columns + column - tile_start];
      }
      deposit(plan, record + column, total);
    }
  }
};

}  // namespace mgg::cuda
