#include "support/graph.h"

#include <algorithm>
#include <numeric>

namespace mgg::testing {
namespace {

int random_degree(Draws& draws, int mean) {
  if (draws.one_in(6)) {
    return 0;
  }
  return draws.one_in(20) ? draws.between(33, 33 + 10 * mean) : draws.between(1, mean);
}

}  // namespace

Graph random_graph(Draws& draws, const GraphShape& shape) {
  Graph graph{shape.source_rows, std::vector<std::vector<int32_t>>(shape.rows)};
  if (shape.mean_degree == 0) {
    return graph;
  }
  for (int32_t row = 0; row < shape.rows; ++row) {
    int32_t source = 0;  // a repeat of it makes node 0 a hub of the transpose
    for (int left = random_degree(draws, shape.mean_degree); left > 0; --left) {
      if (!draws.one_in(8)) {
        source = draws.between(0, shape.source_rows - 1);
      }
      if (source == row && !shape.self_loops) {
        continue;
      }
      graph.lists[row].push_back(source);
      if (shape.symmetric && source != row) {
        graph.lists[source].push_back(row);
      }
    }
  }
  for (auto& list : graph.lists) {
    std::sort(list.begin(), list.end());
  }
  return graph;
}

Graph star(int32_t leaves) {
  Graph graph{leaves + 1, std::vector<std::vector<int32_t>>(leaves + 1)};
  graph.lists[0].resize(leaves);
  std::iota(graph.lists[0].begin(), graph.lists[0].end(), 1);
  return graph;
}

Graph transpose(const Graph& graph) {
  Graph result{graph.rows(), std::vector<std::vector<int32_t>>(graph.source_rows)};
  for (int32_t row = 0; row < graph.rows(); ++row) {
    for (const int32_t source : graph.lists[row]) {
      result.lists[source].push_back(row);
    }
  }
  return result;
}

}  // namespace mgg::testing
