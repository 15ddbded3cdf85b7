#include "support/graph_case.h"

#include <algorithm>
#include <utility>

#include "support/fixtures.h"

namespace mgg::testing {

GraphCase::GraphCase(Rank& rank, Draws& draws, Graph whole, const Split& ranges, int64_t width,
                     bool symmetric)
    : graph(std::move(whole)),
      split(ranges),
      nodes(graph.rows()),
      mine(split.of(rank.index())),
      ids(draws.node_ids(nodes)),
      slot_ids(rank.upload(split.by_slot(ids))),
      forward_plan(rank, graph, split, split),
      backward_plan(symmetric ? forward_plan : Plan(rank, transpose(graph), split, split)),
      mapping(forward_plan.random_mapping(draws, width)),
      forward(forward_plan.schedule(mapping)),
      backward(symmetric ? forward : backward_plan.schedule(mapping)),
      edges(reference::all_edges(graph)) {}

GraphCase GraphCase::random(Rank& rank, Draws& draws, int64_t width, bool self_loops) {
  const int64_t most = std::clamp<int64_t>(by_speed(8000, 600) / width, 5, by_speed(400, 24));
  const int64_t nodes = draws.one_in(10) ? draws.between(1, 3) : draws.between(most / 2, most);
  const int degree = draws.one_in(12) ? 0 : draws.between(2, by_speed(24, 8));
  const GraphShape shape{nodes, nodes, degree, self_loops, draws.one_in(3)};
  const Split split = Split::random(draws, nodes, rank.count());
  return {rank, draws, random_graph(draws, shape), split, width, shape.symmetric};
}

void GraphCase::draw_sample(Rank& rank, Draws& draws) {
  if (sample == nullptr) {
    rank.check(mgg_sample_create(forward_plan.graph(), backward_plan.graph(), slot_ids, &sample));
    rank.own(sample, mgg_sample_destroy);
  }
  const int fanout = draws.among<int>({1, 2, 3, 5, 10, 40});
  const uint64_t key = draws.bits();
  rank.check(mgg_sample_draw(sample, fanout, key));
  edges = reference::sampled_edges(graph, ids, fanout, key);
}

mgg_aggregate_args GraphCase::sum_of(Rank& rank, const Matrix& input) const {
  auto args = sized<mgg_aggregate_args>();
  args.schedule = forward;
  args.symmetric = rank.symmetric(split.capacity(), input.columns);
  args.input = rank.upload(input, mine);
  args.output = rank.poisoned(mine.size(), input.columns);
  args.sample = sample;
  return args;
}

std::string describe(const GraphCase& graph, int64_t width) {
  return std::to_string(graph.nodes) + " nodes (" + std::to_string(graph.mine.size()) +
         " here), width " + std::to_string(width) + ", " + describe(graph.mapping) +
         (graph.sample == nullptr ? "" : ", sampled");
}

}  // namespace mgg::testing
