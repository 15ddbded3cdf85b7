// Kinds of fault that users of similar systems have met.
#include <chrono>
#include <cmath>
#include <thread>
#include <vector>

#include "support/checks.h"
#include "support/fixtures.h"
#include "support/graph_case.h"

namespace mgg::testing {
namespace {

TEST_P(Large, AggregateReadsARowPastTwoToThe31Elements) {
  constexpr int32_t kRows = 8'700'000;
  constexpr int64_t kWidth = 256;
  on_one_rank([&](Rank& rank) {
    const Plan plan = Plan::private_to(rank, {kRows, {{kRows - 1}}});
    const Matrix last = Draws(case_seed()).matrix(1, kWidth);
    const std::vector<float> values(last.values.begin(), last.values.end());
    mgg_tensor* input = rank.zeros(kRows, kWidth);
    rank.check(mgg_tensor_write(input, kRows - 1, 1, values.data()));
    auto args = sized<mgg_aggregate_args>();
    args.schedule = plan.schedule(plan.suggested_mapping(kWidth));
    args.input = input;
    args.output = rank.poisoned(1, kWidth);
    rank.check(mgg_aggregate(rank.context(), &args));
    expect_equal("output", rank.download(args.output), last);
  });
}

TEST_P(Local, SuggestedKnobsSuitAMillionNodesWithOneEdge) {
  const auto nodes = static_cast<int32_t>(by_speed(1'000'000, 2000));
  on_one_rank([&](Rank& rank) {
    Graph graph{nodes, std::vector<std::vector<int32_t>>(nodes)};
    graph.lists.back() = {0};
    const Plan plan = Plan::private_to(rank, graph);
    auto args = sized<mgg_aggregate_args>();
    args.schedule = plan.schedule(plan.suggested_mapping(1));
    args.input = rank.upload(Matrix(nodes, 1, 3));
    args.output = rank.poisoned(nodes, 1);
    rank.check(mgg_aggregate(rank.context(), &args));
    Matrix expected(nodes, 1);
    expected.values.back() = 3;
    expect_equal("output", rank.download(args.output), expected);
  });
}

// A 16-bit accumulator stops at 256.
TEST_P(Collective, Bf16RowsAreSummedInFloat32) {
  const auto leaves = static_cast<int32_t>(by_speed(5000, 301));
  run_on_ranks(GetParam(), {2, 2}, [&](Rank& rank) {
    Draws draws(case_seed());
    const GraphCase graph(rank, draws, star(leaves), Split::even(leaves + 1, rank.count()), 2);
    auto args = graph.sum_of(rank, Matrix(graph.nodes, 2, 1));
    args.bf16 = 1;
    rank.check(mgg_aggregate(rank.context(), &args));
    EXPECT_EQ(rank.gather(args.output)(0, 1), leaves);
  });
}

// Every operation that reduces, on a hub whose inputs span many orders of magnitude.
std::vector<Matrix> reduce_in_every_way(Rank& rank) {
  constexpr int64_t kWidth = 4;
  const auto leaves = static_cast<int32_t>(by_speed(10'000, 100));
  Draws draws(case_seed());
  const GraphCase graph(rank, draws, star(leaves), Split::even(leaves + 1, rank.count()), kWidth);
  Matrix input = draws.matrix(graph.nodes, kWidth);
  for (double& value : input.values) {
    value = std::ldexp(value, draws.between(-12, 2));
  }
  const auto sum = graph.sum_of(rank, input);
  rank.check(mgg_aggregate(rank.context(), &sum));

  auto attention = sized<mgg_attention_args>();
  attention.schedule = graph.forward;
  attention.transposed_schedule = graph.backward;
  attention.symmetric = rank.symmetric(graph.split.capacity(), 2 * kWidth + 4);
  attention.heads = 1;
  attention.input = attention.output_gradient = sum.input;
  attention.source_vector = rank.upload(draws.matrix(1, kWidth));
  attention.target_vector = rank.upload(draws.matrix(1, kWidth));
  attention.output = rank.zeros(graph.mine.size(), kWidth);
  attention.log_sums = rank.zeros(graph.mine.size(), 1);
  attention.input_gradient = rank.zeros(graph.mine.size(), kWidth);
  attention.source_vector_gradient = rank.zeros(1, kWidth);
  attention.target_vector_gradient = rank.zeros(1, kWidth);
  rank.check(mgg_attention(rank.context(), &attention));
  rank.check(mgg_attention_backward(rank.context(), &attention));

  auto linear = sized<mgg_linear_backward_args>();
  linear.input = sum.input;
  linear.weight = rank.zeros(kWidth, kWidth);
  linear.output_gradient = attention.output;
  linear.weight_gradient = rank.zeros(kWidth, kWidth);
  rank.check(mgg_linear_backward(rank.context(), &linear));

  auto norm = sized<mgg_layer_norm_args>();
  norm.input = sum.input;
  norm.weight = attention.source_vector;
  norm.output_gradient = attention.output;
  norm.input_gradient = rank.zeros(graph.mine.size(), kWidth);
  norm.weight_gradient = rank.zeros(1, kWidth);
  rank.check(mgg_layer_norm_backward(rank.context(), &norm));

  mgg_tensor* bias_gradient = rank.zeros(1, kWidth);
  rank.check(mgg_activate_backward(rank.context(), MGG_IDENTITY, nullptr, attention.input_gradient,
                                   bias_gradient, {}));
  mgg_tensor* total = rank.zeros(1, 1);
  rank.check(mgg_dot(rank.context(), sum.input, attention.input_gradient, total, {}));

  std::vector<mgg_tensor*> tensors{attention.source_vector_gradient,
                                   attention.target_vector_gradient,
                                   linear.weight_gradient,
                                   norm.weight_gradient,
                                   bias_gradient,
                                   total};
  rank.check(mgg_all_reduce(rank.context(), tensors.data(), static_cast<int>(tensors.size())));
  tensors.insert(tensors.end(), {sum.output, attention.output, attention.input_gradient});
  std::vector<Matrix> results;
  results.reserve(tensors.size());
  for (const mgg_tensor* tensor : tensors) {
    results.push_back(rank.download(tensor));
  }
  return results;
}

TEST_P(Collective, DeterministicRunsGiveTheSameBits) {
  run_on_ranks(GetParam(), {2, 3, true}, [](Rank& rank) {
    const auto first = reduce_in_every_way(rank);
    for (int repeat = 0; repeat < by_speed(3, 1); ++repeat) {
      rank.release();
      const auto again = reduce_in_every_way(rank);
      for (size_t i = 0; i < first.size(); ++i) {
        expect_equal("result " + std::to_string(i), again[i], first[i]);
      }
    }
  });
}

// No read comes between the layers, so only the operation's own barriers keep a quick rank from
// overwriting rows that a slow one still needs, or from reading rows too early.
TEST_P(Collective, ADelayedRankChangesNothing) {
  on_each_layout([](Rank& rank) {
    constexpr int64_t kWidth = 8;
    const int64_t nodes = by_speed(600, 16);
    Draws draws(case_seed());
    const GraphCase graph(rank, draws, random_graph(draws, {nodes, nodes, 6}),
                          Split::even(nodes, rank.count()), kWidth);
    Matrix expected = draws.matrix(nodes, kWidth);
    reference::Aggregation layer(graph.edges);
    layer.self_weight = 1;
    layer.target_scale = Matrix(nodes, 1);
    for (int64_t row = 0; row < nodes; ++row) {
      const auto degree = static_cast<float>(graph.edges[row].size());
      (*layer.target_scale)(row, 0) = -1 / (1 + degree);
    }
    auto args = graph.sum_of(rank, expected);
    args.self_weight = 1;
    args.target_scale = rank.upload(layer.target_scale, graph.mine);
    std::vector<mgg_tensor*> outputs(by_speed(8, 4));
    for (mgg_tensor*& output : outputs) {
      output = rank.poisoned(graph.mine.size(), kWidth);
    }
    for (mgg_tensor* output : outputs) {
      if (draws.between(0, rank.count() - 1) == rank.index()) {
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
      }
      args.output = output;
      rank.check(mgg_aggregate(rank.context(), &args));
      args.input = output;
    }
    for (const mgg_tensor* output : outputs) {
      expected = layer(expected);
      expect_near("a layer's output", rank.gather(output), expected);
    }
  });
}

}  // namespace
}  // namespace mgg::testing
