#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "reference/graph_operations.h"
#include "support/plan.h"

namespace mgg::testing {

// A square graph and its transpose, spread over the ranks and scheduled. Collective.
struct GraphCase {
  // `symmetric` promises that the graph is its own transpose, and reuses its plan.
  GraphCase(Rank& rank, Draws& draws, Graph whole, const Split& ranges, int64_t width,
            bool symmetric = false);

  // A random graph, small enough for rows of this width.
  static GraphCase random(Rank& rank, Draws& draws, int64_t width, bool self_loops);

  // From now on, `sample` and `edges` hold a random choice of the edges.
  void draw_sample(Rank& rank, Draws& draws);

  // The arguments of a plain sum over the drawn edges.
  [[nodiscard]] mgg_aggregate_args sum_of(Rank& rank, const Matrix& input) const;

  Graph graph;
  Split split;
  int64_t nodes;
  Range mine;
  std::vector<int32_t> ids;
  const mgg_tensor* slot_ids;
  Plan forward_plan;
  Plan backward_plan;
  Mapping mapping;
  mgg_schedule* forward;
  mgg_schedule* backward;
  mgg_sample* sample = nullptr;
  reference::EdgeLists edges;
};

std::string describe(const GraphCase& graph, int64_t width);

}  // namespace mgg::testing
