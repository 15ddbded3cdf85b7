#include <algorithm>
#include <cmath>

#include "support/arguments.h"
#include "support/checks.h"
#include "support/fixtures.h"
#include "support/graph_case.h"
#include "support/row_subset.h"

namespace mgg::testing {
namespace {

using reference::Aggregation;

constexpr int64_t kWidest = 4096;

void expect_aggregate(Rank& rank, const mgg_aggregate_args& args, const Aggregation& aggregation,
                      const Matrix& input, const reference::Epilogue& epilogue = {}) {
  rank.check(mgg_aggregate(rank.context(), &args));
  const Matrix output = rank.gather(args.output);
  if (rank.is_judge()) {
    expect_near("output", output, epilogue(aggregation(input)));
  }
}

void expect_aggregate_in_some_rows(Rank& rank, Draws& draws, const GraphCase& graph,
                                   mgg_aggregate_args args, const Aggregation& aggregation,
                                   const Matrix& input, const reference::Epilogue& epilogue) {
  const RowSubset rows(draws, graph.nodes);
  const RowSubset sources(draws, graph.nodes);
  args.rows = rows.upload(rank, graph.mine);
  args.source_rows = sources.upload(rank, graph.mine);
  args.input = rank.upload(sources.given(input), graph.mine);
  rank.check(mgg_aggregate(rank.context(), &args));
  const Matrix output = rank.gather(args.output);
  if (rank.is_judge()) {
    expect_near("output", rows.only(output), rows.only(epilogue(aggregation(sources.only(input)))));
  }
}

// Turns on a random set of the options, in both the arguments and the reference.
reference::Epilogue add_options(Rank& rank, Draws& draws, const GraphCase& graph, int64_t width,
                                mgg_aggregate_args& args, Aggregation& aggregation) {
  aggregation.source_scale = draws.matrix_or_none(graph.nodes, 1);
  aggregation.target_scale = draws.matrix_or_none(graph.nodes, 1);
  args.source_scale = rank.upload(aggregation.source_scale, graph.mine);
  args.target_scale = rank.upload(aggregation.target_scale, graph.mine);

  const OptionalMatrix learned = draws.matrix_or_none(1, 1);
  args.learned_self_weight = rank.upload(learned);
  args.self_weight = draws.among<float>({0, 1, -0.75});
  aggregation.self_weight = args.self_weight + (learned ? (*learned)(0, 0) : 0);

  aggregation.bf16 = draws.one_in(3);
  args.bf16 = aggregation.bf16 ? 1 : 0;

  reference::Epilogue epilogue = random_epilogue(draws, graph.nodes, width);
  set_output(args, rank, epilogue, graph.mine, width);
  return epilogue;
}

TEST_P(Collective, AggregateSumsAtCommonAndExtremeWidths) {
  on_each_layout([](Rank& rank) {
    Draws draws(case_seed());
    for (const int64_t width : {1, 7, 16, 17, 41, 64, 143, 602, 4096}) {
      const int64_t nodes = width > 100 ? by_speed(12, 4) : by_speed(60, 8);
      const GraphCase graph(rank, draws, random_graph(draws, {nodes, nodes, 4}),
                            Split::even(nodes, rank.count()), width);
      const Matrix input = draws.matrix(nodes, width);
      auto args = graph.sum_of(rank, input);
      const Mapping suggested = graph.forward_plan.suggested_mapping(width);
      args.schedule = graph.forward_plan.schedule(suggested);
      SCOPED_TRACE(describe(suggested));
      expect_aggregate(rank, args, Aggregation(graph.edges), input);
      rank.release();
    }
  });
}

TEST_P(Collective, AggregateAppliesEveryOption) {
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t width = draws.width(draws.one_in(4) ? kWidest : 256);
    GraphCase graph = GraphCase::random(rank, draws, width, true);
    if (draws.one_in(4)) {
      graph.draw_sample(rank, draws);
    }
    SCOPED_TRACE(describe(graph, width));
    const Matrix input = draws.matrix(graph.nodes, width);
    auto args = graph.sum_of(rank, input);
    Aggregation aggregation(graph.edges);
    const auto epilogue = add_options(rank, draws, graph, width, args, aggregation);
    SCOPED_TRACE(aggregation.bf16 ? "bf16" : "fp32");
    expect_aggregate_in_some_rows(rank, draws, graph, args, aggregation, input, epilogue);
  });
}

// Rows copy most of one of a few lists, repeats included, and some are long enough to be cut.
Graph graph_of_similar_rows(Draws& draws, int64_t nodes) {
  std::vector<std::vector<int32_t>> models(4, std::vector<int32_t>(80));
  for (auto& model : models) {
    std::generate(model.begin(), model.end(), [&] { return draws.between(0, nodes - 1); });
  }
  Graph graph{nodes, std::vector<std::vector<int32_t>>(nodes)};
  for (auto& list : graph.lists) {
    if (draws.one_in(10)) {
      continue;
    }
    const int copies = draws.one_in(150) ? 200 : 1;
    for (const int32_t source : draws.among(models)) {
      list.insert(list.end(), copies, draws.one_in(10) ? draws.between(0, nodes - 1) : source);
    }
    std::sort(list.begin(), list.end());
  }
  return graph;
}

// Long sums of these are exact in any order.
Matrix small_integers(Draws& draws, int64_t rows, int64_t columns) {
  Matrix values = draws.matrix(rows, columns, -4, 4);
  for (int64_t row = 0; row < rows; ++row) {
    for (int64_t column = 0; column < columns; ++column) {
      values(row, column) = std::round(values(row, column));
    }
  }
  return values;
}

// The CPU back end offers most values of its own knobs only for large graphs.
TEST_P(Collective, AggregateTakesAnyCpuTilesPanelsAndSharedSums) {
  if (!session().on_cpu()) {
    GTEST_SKIP() << "these are the CPU back end's knobs";
  }
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t width = draws.width(150);
    const int64_t nodes = draws.between(200, 320);
    GraphCase graph(rank, draws, graph_of_similar_rows(draws, nodes),
                    Split::random(draws, nodes, rank.count()), width);
    const Matrix input = small_integers(draws, nodes, width);
    for (const int32_t tile : {0, 37, 65536}) {
      auto& [tile_rows, panel, share, stream] = graph.mapping.knobs.extra;
      tile_rows = tile;
      panel = draws.among<int32_t>({0, 16, 32});
      share = draws.one_in(4) ? 0 : 1;
      stream = draws.between(0, 1);
      SCOPED_TRACE(describe(graph, width));
      auto args = graph.sum_of(rank, input);
      args.schedule = graph.forward_plan.schedule(graph.mapping);
      Aggregation aggregation(graph.edges);
      const auto epilogue = add_options(rank, draws, graph, width, args, aggregation);
      if (aggregation.source_scale) {
        aggregation.source_scale = small_integers(draws, nodes, 1);
        args.source_scale = rank.upload(aggregation.source_scale, graph.mine);
      }
      expect_aggregate_in_some_rows(rank, draws, graph, args, aggregation, input, epilogue);
    }
  });
}

// As in training, where the tuner changes the schedule and layers differ in width.
TEST_P(Collective, AggregateReusesGraphAndSymmetricMemory) {
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t widest = draws.width(100);
    GraphCase graph = GraphCase::random(rank, draws, widest, true);
    mgg_symmetric* symmetric = rank.symmetric(graph.split.capacity(), widest);
    for (int round = 0; round < 3; ++round) {
      const int64_t width = draws.between(1, widest);
      if (draws.one_in(2)) {
        graph.mapping = graph.forward_plan.random_mapping(draws, width);
        graph.forward = graph.forward_plan.schedule(graph.mapping);
      }
      if (graph.sample != nullptr || draws.one_in(4)) {
        graph.draw_sample(rank, draws);
      }
      SCOPED_TRACE(describe(graph, width));
      const Matrix input = draws.matrix(graph.nodes, width);
      auto args = graph.sum_of(rank, input);
      args.symmetric = symmetric;
      Aggregation aggregation(graph.edges);
      aggregation.bf16 = draws.one_in(3);
      args.bf16 = aggregation.bf16 ? 1 : 0;
      expect_aggregate(rank, args, aggregation, input);
      if (draws.one_in(2)) {
        SCOPED_TRACE("already published");
        args.already_published = 1;
        args.output = rank.poisoned(graph.mine.size(), width);
        expect_aggregate(rank, args, aggregation, input);
      }
    }
  });
}

TEST_P(Collective, AggregateOverTheTransposeIsTheGradient) {
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t width = draws.width(128);
    GraphCase graph = GraphCase::random(rank, draws, width, true);
    if (draws.one_in(2)) {
      graph.draw_sample(rank, draws);
    }
    SCOPED_TRACE(describe(graph, width));
    Aggregation forward(graph.edges);
    forward.source_scale = draws.matrix_or_none(graph.nodes, 1);
    forward.target_scale = draws.matrix_or_none(graph.nodes, 1);
    forward.self_weight = draws.real();
    const Matrix input = draws.matrix(graph.nodes, width);
    const Matrix output_gradient = draws.matrix(graph.nodes, width);

    auto args = graph.sum_of(rank, output_gradient);
    args.schedule = graph.backward;
    args.sample_transposed = graph.sample != nullptr ? 1 : 0;
    args.source_scale = rank.upload(forward.target_scale, graph.mine);
    args.target_scale = rank.upload(forward.source_scale, graph.mine);
    args.self_weight = static_cast<float>(forward.self_weight);
    rank.check(mgg_aggregate(rank.context(), &args));
    const Matrix gradient = rank.gather(args.output);
    if (rank.is_judge()) {
      expect_gradient("input gradient", gradient, input,
                      [&](const Matrix& x) { return dot(forward(x), output_gradient); });
    }
  });
}

TEST_P(Collective, AggregateLooksUpEmbeddingBags) {
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t width = draws.width(128);
    const int64_t bags = draws.between(1, by_speed(150, 10));
    const int64_t table_rows = draws.between(1, by_speed(300, 20));
    const Graph lookups = random_graph(draws, {bags, table_rows, 6});
    const Split bag_split = Split::random(draws, bags, rank.count());
    const Split table_split = Split::random(draws, table_rows, rank.count());
    const Plan plan(rank, lookups, bag_split, table_split);
    const Mapping mapping = plan.random_mapping(draws, width);
    SCOPED_TRACE(describe(mapping));
    const Matrix table = draws.matrix(table_rows, width);

    auto args = sized<mgg_aggregate_args>();
    args.schedule = plan.schedule(mapping);
    args.symmetric = rank.symmetric(table_split.capacity(), width);
    args.input = rank.upload(table, table_split.of(rank.index()));
    args.output = rank.poisoned(bag_split.of(rank.index()).size(), width);
    expect_aggregate(rank, args, Aggregation(reference::all_edges(lookups)), table);
  });
}

TEST_P(Local, AggregateNeedsNoSymmetricMemoryForAPrivateGraph) {
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t width = draws.width(300);
    const int64_t rows = draws.between(0, by_speed(200, 12));
    const int64_t source_rows = draws.between(1, by_speed(200, 12));
    const Graph graph = random_graph(draws, {rows, source_rows, 10});
    const Plan plan = Plan::private_to(rank, graph);
    const Matrix input = draws.matrix(source_rows, width);
    Aggregation aggregation(reference::all_edges(graph));
    aggregation.source_scale = draws.matrix_or_none(source_rows, 1);
    aggregation.bf16 = draws.one_in(3);
    const auto epilogue = random_epilogue(draws, rows, width);

    auto args = sized<mgg_aggregate_args>();
    args.schedule = plan.schedule(plan.random_mapping(draws, width));
    args.input = rank.upload(input);
    args.source_scale = rank.upload(aggregation.source_scale);
    args.bf16 = aggregation.bf16 ? 1 : 0;
    set_output(args, rank, epilogue, {0, rows}, width);
    rank.check(mgg_aggregate(rank.context(), &args));
    expect_near("output", rank.download(args.output), epilogue(aggregation(input)));
  });
}

// Source tiles, ids beyond 16 bits and chunks between hosts come into play only at this size.
TEST_P(Large, AggregateHandlesAGraphLargerThanTheCache) {
  for (const Layout& layout : {Layout{1, 2}, Layout{3, 1, false, session().on_cpu() ? 2 : 1}}) {
    run_on_ranks(GetParam(), layout, [](Rank& rank) {
      constexpr int64_t kNodes = 70'000;
      Draws draws(case_seed() + rank.count());
      const int64_t width = draws.among<int64_t>({16, 24, 33});
      GraphCase graph(rank, draws, random_graph(draws, {kNodes, kNodes, 8}),
                      Split::even(kNodes, rank.count()), width);
      const Matrix input = draws.matrix(kNodes, width);
      for (const Mapping& mapping : {graph.mapping, graph.forward_plan.suggested_mapping(width)}) {
        SCOPED_TRACE(describe(mapping));
        auto args = graph.sum_of(rank, input);
        args.schedule = graph.forward_plan.schedule(mapping);
        Aggregation aggregation(graph.edges);
        const auto epilogue = add_options(rank, draws, graph, width, args, aggregation);
        expect_aggregate_in_some_rows(rank, draws, graph, args, aggregation, input, epilogue);
      }
    });
  }
}

}  // namespace
}  // namespace mgg::testing
