#pragma once

#include <cstdint>
#include <vector>

#include "support/draws.h"

namespace mgg::testing {

// A whole graph. lists[i] holds what row i aggregates from, ascending.
struct Graph {
  int64_t source_rows = 0;
  std::vector<std::vector<int32_t>> lists;

  [[nodiscard]] int64_t rows() const { return static_cast<int64_t>(lists.size()); }
};

struct GraphShape {
  int64_t rows = 0;
  int64_t source_rows = 0;
  int mean_degree = 0;
  bool self_loops = true;
  bool symmetric = false;
};

// Has, by chance, hubs, repeated edges, rows without edges, or no edges at all.
Graph random_graph(Draws& draws, const GraphShape& shape);

// Node 0 aggregates from all the others.
Graph star(int32_t leaves);

Graph transpose(const Graph& graph);

}  // namespace mgg::testing
