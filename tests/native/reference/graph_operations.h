#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "reference/elementwise.h"
#include "support/graph.h"

namespace mgg::testing::reference {

struct Edge {
  int32_t source;
  uint32_t repeat;  // equal edges before this one in the whole list, drawn or not
};
using EdgeLists = std::vector<std::vector<Edge>>;

EdgeLists all_edges(const Graph& graph);
EdgeLists sampled_edges(const Graph& graph, const std::vector<int32_t>& ids, int fanout,
                        uint64_t key);

struct Aggregation {
  explicit Aggregation(EdgeLists lists) : edges(std::move(lists)) {}

  EdgeLists edges;
  OptionalMatrix source_scale;
  OptionalMatrix target_scale;
  double self_weight = 0;
  bool bf16 = false;

  Matrix operator()(Matrix input) const;
};

struct Attention {
  struct Result {
    Matrix output;
    Matrix log_sums;
  };

  EdgeLists edges;
  mgg_score score = MGG_SCORE_ADDITIVE;
  int heads = 1;
  Matrix source_vector;
  Matrix target_vector;
  float dropout_probability = 0;
  uint64_t dropout_key = 0;
  std::vector<int32_t> ids;

  Result operator()(const Matrix& input) const;
};

}  // namespace mgg::testing::reference
