// What the forward and backward passes of attention share: how lanes divide heads, and the score
// and dropout of an edge.
#pragma once

#include "core/random.h"
#include "cuda/pipeline/batch.cuh"
#include "cuda/runtime/loops.cuh"

namespace mgg::cuda {

// A team of lanes takes one head of one neighbour, each lane four columns (a quad) at a time. Where
// a row leaves lanes over, groups of teams take different neighbours.
struct Heads {
  int count;
  int width;  // of one head
  int quads;
  int team_lanes;
  int group_lanes;

  Heads(int64_t heads, int64_t row_width)
      : count(static_cast<int>(heads)),
        width(static_cast<int>(row_width / heads)),
        quads(static_cast<int>(divide_up(width, kPackFloats))),
        team_lanes(lanes_for(quads)),
        group_lanes(lanes_for(heads * team_lanes)) {}

  [[nodiscard]] MGG_HOST_DEVICE int row_width() const { return count * width; }
  [[nodiscard]] MGG_HOST_DEVICE int groups() const { return kWarpSize / group_lanes; }

  // Quad `quad` of a head of `row`, with zeros past the end of the head.
  [[nodiscard]] __device__ float4 load(const float* row, int head, int quad) const {
    const float* values = row + head * width + quad * kPackFloats;
    if (width % kPackFloats == 0) {
      return *reinterpret_cast<const float4*>(values);
    }
    const int left = width - quad * kPackFloats;
    return make_float4(values[0], left > 1 ? values[1] : 0, left > 2 ? values[2] : 0,
                       left > 3 ? values[3] : 0);
  }

  // Always adds in the same order, so the backward pass finds the forward pass's very scores.
  [[nodiscard]] __device__ float dot(const Team& team, int head, const float* left_row,
                                     const float* right_row) const {
    float sum = 0;
#pragma unroll 1
    for (int quad = team.lane; quad < quads; quad += team.size) {
      const float4 left = load(left_row, head, quad);
      const float4 right = load(right_row, head, quad);
      sum = fmaf(left.x, right.x, fmaf(left.y, right.y, sum));
      sum = fmaf(left.z, right.z, fmaf(left.w, right.w, sum));
    }
    return team.sum(sum);
  }
};

struct Score {
  float value;
  float slope;  // of the value in the product that it is made from
};

struct Scoring {
  static constexpr float kNegativeSlope = 0.2F;

  Heads heads;
  const float* source_vector;  // NULL for dot-product scores
  float dot_scale;
  uint32_t dropout_threshold;
  float dropout_scale;
  uint64_t dropout_key;
  const int32_t* slot_ids;
  uint32_t first_slot;

  [[nodiscard]] MGG_HOST_DEVICE bool is_additive() const { return source_vector != nullptr; }

  // `target_term` is target_vector . z[i], and `target` is not read, for additive scores.
  [[nodiscard]] __device__ Score score(const Team& team, int head, const float* source,
                                       const float* target, float target_term) const {
    const float product = heads.dot(team, head, is_additive() ? source_vector : target, source);
    const float sum = is_additive() ? product + target_term : product;
    const float additive_slope = sum > 0 ? 1 : kNegativeSlope;
    const float slope = is_additive() ? additive_slope : dot_scale;
    // With an addend, so that it is rounded here and never fused into what follows.
    return {fmaf(sum, slope, 0.0F), slope};
  }

  [[nodiscard]] __device__ uint64_t edge_key(uint32_t source_slot, uint32_t target_slot,
                                             uint32_t repeat) const {
    return random::edge_key(dropout_key, slot_ids[source_slot], slot_ids[target_slot], repeat);
  }

  // What dropout multiplies the weight of an edge's head by. `key` is only called with dropout.
  template <typename Key>
  [[nodiscard]] __device__ float dropout(int head, Key key) const {
    if (dropout_threshold == 0) {
      return 1;
    }
    return random::element_bits(key(), head) >= dropout_threshold ? dropout_scale : 0;
  }

  [[nodiscard]] __device__ float self_loop_dropout(int64_t row, int head) const {
    const uint32_t slot = first_slot + static_cast<uint32_t>(row);
    return dropout(head, [&] { return edge_key(slot, slot, 0); });
  }
};

// The partial results of a segment, in a warp's shared memory: for each group and head a row of
// quads and a pair of scalars. The dropout keys of the batch follow them.
class HeadSums {
 public:
  static int64_t bytes(const Heads& heads) {
    const int64_t units = int64_t{heads.groups()} * heads.count;
    return bytes_of<float4>(units * heads.quads) + bytes_of<float2>(units) +
           bytes_of<uint64_t>(kWarpSize);
  }

  __device__ HeadSums(const Heads& heads, const Workspace& workspace)
      : heads_(heads), sums_(workspace.sums()) {}

  [[nodiscard]] __device__ float4* quads(int group, int head) const {
    return sums_ + (group * heads_.count + head) * heads_.quads;
  }
  [[nodiscard]] __device__ float value(int group, int head, int column) const {
    return reinterpret_cast<const float*>(quads(group, head))[column];
  }
  [[nodiscard]] __device__ float2& scalars(int group, int head) const {
    return reinterpret_cast<float2*>(quads(heads_.groups(), 0))[group * heads_.count + head];
  }
  [[nodiscard]] __device__ uint64_t* keys() const {
    return reinterpret_cast<uint64_t*>(&scalars(heads_.groups(), 0));
  }

 private:
  const Heads& heads_;
  float4* sums_;
};

__device__ __forceinline__ float4 scaled(const float4& quad, float factor) {
  return make_float4(quad.x * factor, quad.y * factor, quad.z * factor, quad.w * factor);
}

__device__ __forceinline__ float4 plus_scaled(const float4& sum, const float4& quad, float factor) {
  return make_float4(fmaf(quad.x, factor, sum.x), fmaf(quad.y, factor, sum.y),
                     fmaf(quad.z, factor, sum.z), fmaf(quad.w, factor, sum.w));
}

}  // namespace mgg::cuda
