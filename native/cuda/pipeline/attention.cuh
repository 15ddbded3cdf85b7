// Attention as an operation of the pipeline. Scores live in registers only: nothing is stored per
// edge, and the backward pass computes them again.
#pragma once

#include <cfloat>

#include "cuda/pipeline/heads.cuh"
#include "cuda/pipeline/records.cuh"

namespace mgg::cuda {

// One head of one edge of a batch, as the lanes of a team see it.
struct HeadEdge {
  Team team;
  int head;
  int64_t row;
  const float* own;        // the published row of `row`
  const float* neighbour;  // in shared memory, where only the tile's columns are
  float dropout;
  float4* sums;
};

// A Pass says what an edge adds to a head's sums and scalars, and how a record is made of them.
template <typename Pass>
struct Attention {
  static constexpr bool kIsLean = false;

  Scoring scoring;
  Pass pass;

  // A row is read once for its score and again for the sum, so local rows are staged too.
  __device__ void add_local(const Plan& plan, const PartitionedList& list, const Batch& batch,
                            int task) const {
    const Workspace workspace(plan, list);
    HeldPacks().copy(workspace, 0, workspace.packs_in(batch));
    __syncwarp();
    add(plan, list, batch, task);
  }

  __device__ void add(const Plan& plan, const PartitionedList& list, const Batch& batch,
                      int task) const {
    const Heads& heads = scoring.heads;
    const HeadSums sums(heads, Workspace(plan, list));
    if (scoring.dropout_threshold != 0) {
      draw_keys(plan, list, batch, sums.keys());
    }
    const int teams = heads.group_lanes / heads.team_lanes;
    const int team = lane_index() % heads.group_lanes / heads.team_lanes;
    for (int first = 0; first < heads.count; first += teams) {
      add_head(plan, list, batch, first + team);
    }
    if (batch.closes_segment) {
      __syncwarp();  // Lanes now read each other's partial sums.
      pass.write_record(plan, scoring, sums, plan.record(list, batch.row, task));
    }
  }

 private:
  __device__ void draw_keys(const Plan& plan, const PartitionedList& list, const Batch& batch,
                            uint64_t* keys) const {
    if (lane_index() < batch.count) {
      const Neighbour neighbour = Workspace(plan, list).neighbours()[lane_index()];
      const uint32_t own = scoring.first_slot + batch.row;
      const int64_t first_edge = list.edges.offsets[batch.row];
      const uint32_t place = neighbour.edge - static_cast<uint32_t>(first_edge);
      const uint32_t repeat = list.edges.repeat(batch.row, first_edge + place);
      keys[lane_index()] = pass.is_at_sources() ? scoring.edge_key(own, neighbour.slot, repeat)
                                                : scoring.edge_key(neighbour.slot, own, repeat);
    }
    __syncwarp();
  }

  // `head` may be past the last, for a team that only keeps step with the others.
  __device__ void add_head(const Plan& plan, const PartitionedList& list, const Batch& batch,
                           int head) const {
    const Heads& heads = scoring.heads;
    const SourceRows& source = plan.source;
    const Workspace workspace(plan, list);
    const HeadSums sums(heads, workspace);
    const int group = lane_index() / heads.group_lanes;
    const Team team(heads.team_lanes, head < heads.count);

    float2 scalars = Pass::first_scalars();
    if (batch.opens_segment) {
      for (int quad = team.lane; quad < heads.quads; quad += team.size) {
        sums.quads(group, head)[quad] = float4{};
      }
    } else if (!team.idle()) {
      scalars = sums.scalars(group, head);
    }

    for (int first = 0; first < batch.count; first += heads.groups()) {
      const int index = first + group;
      const bool exists = !team.idle() && index < batch.count;
      const Pack* neighbour = workspace.rows() + index * source.tile_packs - source.first_pack;
      const HeadEdge edge{Team(heads.team_lanes, exists),
                          head,
                          batch.row,
                          reinterpret_cast<const float*>(source.own + batch.row * source.stride),
                          reinterpret_cast<const float*>(neighbour),
                          exists ? scoring.dropout(head, [&] { return sums.keys()[index]; }) : 0,
                          sums.quads(group, head)};
      pass.add(scoring, edge, scalars);
    }

    __syncwarp();  // The whole team has read the scalars that its leader now overwrites.
    if (team.leads()) {
      sums.scalars(group, head) = scalars;
    }
  }
};

// A softmax over part of a list, kept relative to the largest score so far so that it cannot
// overflow. A record has the weighted sum of the rows, then each head's maximum and denominator.
struct SoftmaxPass {
  const float2* terms;  // per row and head; x is target_vector . z

  MGG_HOST_DEVICE static int record_floats(const Heads& heads) {
    return heads.row_width() + 2 * heads.count;
  }
  MGG_HOST_DEVICE static int maximum_column(const Heads& heads, int head) {
    return heads.row_width() + 2 * head;
  }

  __device__ static bool is_at_sources() { return false; }
  // Not minus infinity, whose difference from itself is NaN.
  __device__ static float2 first_scalars() { return make_float2(-FLT_MAX, 0); }

  __device__ void add(const Scoring& scoring, const HeadEdge& edge, float2& scalars) const {
    const Heads& heads = scoring.heads;
    const float term = edge.team.idle() ? 0 : terms[edge.row * heads.count + edge.head].x;
    const float score = scoring.score(edge.team, edge.head, edge.neighbour, edge.own, term).value;
    if (edge.team.idle()) {
      return;
    }
    const float maximum = fmaxf(scalars.x, score);
    const float rescale = expf(scalars.x - maximum);
    const float weight = expf(score - maximum);
    scalars = make_float2(maximum, fmaf(scalars.y, rescale, weight));
#pragma unroll 1
    for (int quad = edge.team.lane; quad < heads.quads; quad += edge.team.size) {
      edge.sums[quad] =
          plus_scaled(scaled(edge.sums[quad], rescale), heads.load(edge.neighbour, edge.head, quad),
                      weight * edge.dropout);
    }
  }

  __device__ static void write_record(const Plan& /*plan*/, const Scoring& scoring,
                                      const HeadSums& sums, float* record) {
    const Heads& heads = scoring.heads;
    for (int column = lane_index(); column < heads.row_width(); column += kWarpSize) {
      const int head = column / heads.width;
      const int head_column = column - head * heads.width;
      float maximum = -FLT_MAX;
#pragma unroll 1
      for (int group = 0; group < heads.groups(); ++group) {
        maximum = fmaxf(maximum, sums.scalars(group, head).x);
      }
      float denominator = 0;
      float total = 0;
#pragma unroll 1
      for (int group = 0; group < heads.groups(); ++group) {
        const float2 scalars = sums.scalars(group, head);
        const float rescale = expf(scalars.x - maximum);
        denominator = fmaf(scalars.y, rescale, denominator);
        total = fmaf(sums.value(group, head, head_column), rescale, total);
      }
      record[column] = total;
      if (head_column == 0) {
        record[maximum_column(heads, head)] = maximum;
        record[maximum_column(heads, head) + 1] = denominator;
      }
    }
  }
};

// What a node publishes for the backward pass: z, the gradient g of its output, and per head the
// terms of its softmax.
struct GradientRow {
  struct Terms {
    float target_term;
    float log_sum;
    float mean_gain;  // g . output
  };

  MGG_HOST_DEVICE static int terms_column(const Heads& heads, int head) {
    return 2 * heads.row_width() + head * static_cast<int>(sizeof(Terms) / sizeof(float));
  }
  MGG_HOST_DEVICE static int columns(const Heads& heads) {
    return terms_column(heads, heads.count);
  }
};

struct EdgeGradient {
  float weight;   // of the source's row in the target's output, after dropout
  float product;  // the gradient of the product that the score is made from
};

// `target_gradient` is g[i].
__device__ __forceinline__ EdgeGradient edge_gradient(
    const Scoring& scoring, const Team& team, int head, const float* source, const float* target,
    const float* target_gradient, const GradientRow::Terms& terms, float dropout) {
  const Score score = scoring.score(team, head, source, target, terms.target_term);
  const float gain = scoring.heads.dot(team, head, target_gradient, source);
  const float share = expf(score.value - terms.log_sum);
  return {share * dropout, share * (gain * dropout - terms.mean_gain) * score.slope};
}

// Backward runs twice, so that every rank only pulls: over the graph for what edges owe their
// targets, and over its transpose for what they owe their sources. A record has each head's sum of
// product gradients, then the row's gradient, unless that follows from those sums alone.
struct GradientPass {
  bool at_sources;

  [[nodiscard]] MGG_HOST_DEVICE bool sums_rows(const Scoring& scoring) const {
    return at_sources || !scoring.is_additive();
  }
  [[nodiscard]] int record_floats(const Scoring& scoring) const {
    return scoring.heads.count + (sums_rows(scoring) ? scoring.heads.row_width() : 0);
  }

  [[nodiscard]] __device__ bool is_at_sources() const { return at_sources; }
  __device__ static float2 first_scalars() { return make_float2(0, 0); }

  __device__ void add(const Scoring& scoring, const HeadEdge& edge, float2& scalars) const {
    const Heads& heads = scoring.heads;
    const float* source = at_sources ? edge.own : edge.neighbour;
    const float* target = at_sources ? edge.neighbour : edge.own;
    const float* target_gradient = target + heads.row_width();
    GradientRow::Terms terms{};
    if (!edge.team.idle()) {
      terms = *reinterpret_cast<const GradientRow::Terms*>(
          target + GradientRow::terms_column(heads, edge.head));
    }
    const EdgeGradient gradient = edge_gradient(scoring, edge.team, edge.head, source, target,
                                                target_gradient, terms, edge.dropout);
    if (edge.team.idle()) {
      return;
    }
    scalars.x += gradient.product;
    if (!sums_rows(scoring)) {
      return;
    }
#pragma unroll 1
    for (int quad = edge.team.lane; quad < heads.quads; quad += edge.team.size) {
      float4 sum = edge.sums[quad];
      if (at_sources) {
        sum = plus_scaled(sum, heads.load(target_gradient, edge.head, quad), gradient.weight);
      }
      if (!scoring.is_additive()) {
        sum = plus_scaled(sum, heads.load(edge.neighbour, edge.head, quad), gradient.product);
      }
      edge.sums[quad] = sum;
    }
  }

  __device__ static void write_record(const Plan& plan, const Scoring& scoring,
                                      const HeadSums& sums, float* record) {
    const Heads& heads = scoring.heads;
    for (int index = lane_index(); index < plan.record_floats; index += kWarpSize) {
      const int column = index - heads.count;
      const int head = column < 0 ? index : column / heads.width;
      float total = 0;
#pragma unroll 1
      for (int group = 0; group < heads.groups(); ++group) {
        total += column < 0 ? sums.scalars(group, head).x
                            : sums.value(group, head, column - head * heads.width);
      }
      deposit(plan, record + index, total);
    }
  }
};

}  // namespace mgg::cuda
