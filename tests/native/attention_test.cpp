#include <cmath>
#include <string>

#include "support/checks.h"
#include "support/fixtures.h"
#include "support/graph_case.h"
#include "support/row_subset.h"

namespace mgg::testing {
namespace {

using reference::Attention;

Attention random_attention(Draws& draws, const GraphCase& graph, mgg_score score, int heads,
                           int64_t width) {
  // Scores of a few units, so that no single neighbour hides the others.
  const double limit = 2 / std::sqrt(width / heads);
  return {graph.edges,
          score,
          heads,
          draws.matrix(1, width, -limit, limit),
          draws.matrix(1, width, -limit, limit),
          draws.among<float>({0, 0.25, 0.6}),
          draws.bits(),
          graph.ids};
}

// Some targets, and at least the rows that they read.
struct Field {
  Field(Draws& draws, const GraphCase& graph)
      : targets(draws, graph.nodes), sources(draws, graph.nodes) {
    for (int64_t row = 0; row < graph.nodes; ++row) {
      if (targets.has(row)) {
        sources.add(row);
        for (const auto& edge : graph.edges[row]) {
          sources.add(edge.source);
        }
      }
    }
  }

  RowSubset targets;
  RowSubset sources;
};

mgg_attention_args arguments_of(Rank& rank, const GraphCase& graph, const Field& field,
                                const Attention& attention, const Matrix& input) {
  auto args = sized<mgg_attention_args>();
  args.schedule = graph.forward;
  args.symmetric =
      rank.symmetric(graph.split.capacity(), 2 * input.columns + int64_t{4} * attention.heads);
  args.score = attention.score;
  args.heads = attention.heads;
  args.rows = field.targets.upload(rank, graph.mine);
  args.source_rows = field.sources.upload(rank, graph.mine);
  args.input = rank.upload(field.sources.given(input), graph.mine);
  if (attention.score == MGG_SCORE_ADDITIVE) {
    args.source_vector = rank.upload(attention.source_vector);
    args.target_vector = rank.upload(attention.target_vector);
  }
  args.output = rank.poisoned(graph.mine.size(), input.columns);
  args.log_sums = rank.poisoned(graph.mine.size(), attention.heads);
  args.sample = graph.sample;
  args.dropout_probability = attention.dropout_probability;
  args.dropout_key = attention.dropout_key;
  args.slot_ids = attention.dropout_probability > 0 ? graph.slot_ids : nullptr;
  return args;
}

void expect_forward(Rank& rank, const RowSubset& rows, const mgg_attention_args& args,
                    const Attention& attention, const Matrix& input, double tolerance) {
  rank.check(mgg_attention(rank.context(), &args));
  const Matrix output = rank.gather(args.output);
  const Matrix log_sums = rank.gather(args.log_sums);
  if (rank.is_judge()) {
    const auto expected = attention(input);
    expect_near("output", rows.only(output), rows.only(expected.output), tolerance);
    expect_near("log sums", rows.only(log_sums), rows.only(expected.log_sums), tolerance);
  }
}

void expect_backward(Rank& rank, Draws& draws, const GraphCase& graph, const Field& field,
                     mgg_attention_args args, const Attention& attention, const Matrix& input,
                     double tolerance) {
  const Matrix output_gradient = field.targets.only(draws.matrix(input.rows, input.columns));
  const Matrix earlier = draws.matrix(1, input.columns);
  const bool additive = attention.score == MGG_SCORE_ADDITIVE;
  args.transposed_schedule = graph.backward;
  args.output_gradient = rank.upload(field.targets.given(output_gradient), graph.mine);
  args.input_gradient = rank.poisoned(graph.mine.size(), input.columns);
  args.source_vector_gradient = additive ? rank.upload(earlier) : nullptr;
  args.target_vector_gradient = additive ? rank.upload(earlier) : nullptr;
  rank.check(mgg_attention_backward(rank.context(), &args));

  const Matrix input_gradient = field.sources.only(rank.gather(args.input_gradient));
  if (rank.is_judge()) {
    expect_gradient(
        "input gradient", input_gradient, input,
        [&](const Matrix& x) { return dot(attention(x).output, output_gradient); }, tolerance);
  }
  const auto expect_vector = [&](const char* name, mgg_tensor* result, Matrix Attention::*vector) {
    const Matrix gradient = add(rank.sum(result), earlier, -rank.count());
    Attention changed = attention;
    const auto loss = [&](const Matrix& x) {
      changed.*vector = x;
      return dot(changed(input).output, output_gradient);
    };
    if (rank.is_judge()) {
      expect_gradient(name, gradient, attention.*vector, loss, tolerance);
    }
  };
  if (additive) {
    expect_vector("source vector gradient", args.source_vector_gradient, &Attention::source_vector);
    expect_vector("target vector gradient", args.target_vector_gradient, &Attention::target_vector);
  }
}

void check_random_attention(Rank& rank, Draws& draws, mgg_score score) {
  const int heads = draws.among<int>({1, 1, 2, 3, 8, 12, 35});
  const int64_t width = heads * draws.width((draws.one_in(8) ? 4096 : 128) / heads);
  // The reference is slow, so the graph is one for far wider rows.
  GraphCase graph = GraphCase::random(rank, draws, 4 * width + int64_t{32} * heads, false);
  if (draws.one_in(3)) {
    graph.draw_sample(rank, draws);
  }
  const Attention attention = random_attention(draws, graph, score, heads, width);
  SCOPED_TRACE(describe(graph, width) + ", " + std::to_string(heads) + " heads, dropout " +
               std::to_string(attention.dropout_probability));
  const Matrix input = draws.matrix(graph.nodes, width);
  const Field field(draws, graph);
  const auto args = arguments_of(rank, graph, field, attention, input);
  expect_forward(rank, field.targets, args, attention, input, kTolerance);

  // Other layers use the symmetric memory between a layer's two passes.
  auto between = graph.sum_of(rank, draws.matrix(graph.nodes, 1));
  between.symmetric = args.symmetric;
  rank.check(mgg_aggregate(rank.context(), &between));

  // A score's gradient is the difference of two dot products, whose rounding grows with a head.
  const double tolerance = kTolerance * (4 + static_cast<double>(width) / heads / 32);
  expect_backward(rank, draws, graph, field, args, attention, input, tolerance);
}

TEST_P(Collective, AdditiveAttentionAndItsGradients) {
  for_each_case(
      [](Rank& rank, Draws& draws) { check_random_attention(rank, draws, MGG_SCORE_ADDITIVE); });
}

TEST_P(Collective, DotProductAttentionAndItsGradient) {
  for_each_case(
      [](Rank& rank, Draws& draws) { check_random_attention(rank, draws, MGG_SCORE_DOT); });
}

// Nodes 0 to 2 score about +1000 with each other, and nodes 3 to 5 about -1000: with each other
// for additive scores, and with the first three for dot products.
TEST_P(Collective, AttentionStaysFiniteForHugeScores) {
  on_each_layout([](Rank& rank) {
    Draws draws(case_seed());
    const Graph edges{6, {{1, 2, 5}, {0, 3, 4}, {}, {0, 4}, {3, 5}, {3, 4}}};
    for (const mgg_score score : {MGG_SCORE_ADDITIVE, MGG_SCORE_DOT}) {
      const GraphCase graph(rank, draws, edges, Split::even(6, rank.count()), 1);
      const Attention attention{graph.edges,      score, 1, Matrix(1, 1, 16),
                                Matrix(1, 1, 16), 0,     0, graph.ids};
      const double negative = score == MGG_SCORE_DOT ? -32 : -160;
      Matrix input(6, 1);
      input.values = {32, 32.03125, 31.96875, negative, negative - 0.0625, negative + 0.03125};
      const Field field(draws, graph);
      const auto args = arguments_of(rank, graph, field, attention, input);
      // A float32 near 1000 is exact only to 6e-5, and the weights are its exponentials.
      expect_forward(rank, field.targets, args, attention, input, 2e-4);
      expect_backward(rank, draws, graph, field, args, attention, input, 5e-2);
    }
  });
}

}  // namespace
}  // namespace mgg::testing
