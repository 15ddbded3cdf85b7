#include <algorithm>
#include <string>

#include "reference/dense_operations.h"
#include "support/arguments.h"
#include "support/checks.h"
#include "support/fixtures.h"
#include "support/row_subset.h"

namespace mgg::testing {
namespace {

using reference::Dropout;
using reference::Epilogue;

// Sometimes none, and otherwise as many as the work per row allows.
int64_t random_rows(Draws& draws, int64_t work_per_row) {
  const int64_t most =
      std::clamp<int64_t>(by_speed(60'000, 3000) / work_per_row, 3, by_speed(3000, 300));
  return draws.one_in(12) ? 0 : draws.between(1, most);
}

Dropout random_dropout(Draws& draws, int64_t rows) {
  return {draws.among<float>({0, 0, 0.1, 0.5, 0.9}), draws.bits(), draws.node_ids(rows)};
}

mgg_dropout upload(Rank& rank, const Dropout& dropout) {
  return {dropout.probability, dropout.key,
          dropout.probability > 0 ? rank.upload(dropout.ids) : nullptr};
}

struct LinearCase {
  LinearCase(Rank& rank, Draws& draws)
      : in(draws.width(by_speed(1500, 150))),
        out(draws.width(by_speed(200, 70))),
        rows(random_rows(draws, in + out + in * out / 32)),
        sparse(draws.one_in(3)),
        input(draws.matrix(rows, in)),
        weight(draws.matrix(out, in, -0.25, 0.25)),
        dropout(random_dropout(draws, rows)),
        subset(draws, rows) {
    for (double& value : input.values) {
      value = sparse && !draws.one_in(6) ? 0 : value;
    }
    input_tensor = sparse ? rank.upload_sparse(input) : rank.upload(subset.given(input));
  }

  [[nodiscard]] std::string describe() const {
    return std::to_string(rows) + " x " + std::to_string(in) + " -> " + std::to_string(out) +
           (sparse ? ", sparse" : "") + ", dropout " + std::to_string(dropout.probability);
  }

  int64_t in;
  int64_t out;
  int64_t rows;
  bool sparse;
  Matrix input;
  Matrix weight;
  Dropout dropout;
  RowSubset subset;
  const mgg_tensor* input_tensor = nullptr;
};

TEST_P(Local, LinearAppliesEveryOption) {
  for_each_case([](Rank& rank, Draws& draws) {
    const LinearCase layer(rank, draws);
    SCOPED_TRACE(layer.describe());
    const Epilogue epilogue = random_epilogue(draws, layer.rows, layer.out);
    auto args = sized<mgg_linear_args>();
    args.input = layer.input_tensor;
    args.weight = rank.upload(layer.weight);
    args.dropout = upload(rank, layer.dropout);
    args.rows = layer.subset.upload(rank);
    set_output(args, rank, epilogue, {0, layer.rows}, layer.out);
    rank.check(mgg_linear(rank.context(), &args));
    expect_near(
        "output", layer.subset.only(rank.download(args.output)),
        layer.subset.only(epilogue(reference::linear(layer.dropout(layer.input), layer.weight))));
  });
}

TEST_P(Local, LinearBackwardGivesTheGradients) {
  for_each_case([](Rank& rank, Draws& draws) {
    const LinearCase layer(rank, draws);
    SCOPED_TRACE(layer.describe());
    const Matrix output_gradient = layer.subset.only(draws.matrix(layer.rows, layer.out));
    const Matrix earlier_weight_gradient = draws.matrix(layer.out, layer.in);
    const OptionalMatrix earlier = draws.matrix_or_none(layer.rows, layer.in);
    auto args = sized<mgg_linear_backward_args>();
    args.input = layer.input_tensor;
    args.weight = rank.upload(layer.weight);
    args.output_gradient = rank.upload(layer.subset.given(output_gradient));
    args.rows = layer.subset.upload(rank);
    args.weight_gradient = rank.upload(earlier_weight_gradient);
    args.dropout = upload(rank, layer.dropout);
    if (!layer.sparse && !draws.one_in(4)) {
      args.accumulate = earlier ? 1 : 0;
      args.input_gradient = earlier ? rank.upload(earlier) : rank.poisoned(layer.rows, layer.in);
    }
    rank.check(mgg_linear_backward(rank.context(), &args));

    const Matrix dropped = layer.dropout(layer.input);
    expect_gradient("weight gradient",
                    add(rank.download(args.weight_gradient), earlier_weight_gradient, -1),
                    layer.weight, [&](const Matrix& weight) {
                      return dot(reference::linear(dropped, weight), output_gradient);
                    });
    if (args.input_gradient != nullptr) {
      const Matrix gradient = rank.download(args.input_gradient);
      expect_gradient(
          "input gradient", layer.subset.only(earlier ? add(gradient, *earlier, -1) : gradient),
          layer.input, [&](const Matrix& input) {
            return dot(reference::linear(layer.dropout(input), layer.weight), output_gradient);
          });
    }
  });
}

TEST_P(Local, MapAppliesEveryOption) {
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t width = draws.width(4096);
    const int64_t rows = random_rows(draws, width);
    const Matrix input = draws.matrix(rows, width, -4, 4);
    const Dropout dropout = random_dropout(draws, rows);
    Epilogue epilogue = random_epilogue(draws, rows, width);
    const RowSubset subset(draws, rows);
    auto args = sized<mgg_map_args>();
    args.rows = subset.upload(rank);
    args.dropout = upload(rank, dropout);
    args.scale = draws.among<float>({1, 0, -2.5});
    set_output(args, rank, epilogue, {0, rows}, width);
    mgg_tensor* input_tensor = rank.upload(input);
    args.input = input_tensor;
    if (draws.one_in(2)) {
      args.output = input_tensor;
      epilogue.old_output = epilogue.old_output ? OptionalMatrix(input) : std::nullopt;
    }
    rank.check(mgg_map(rank.context(), &args));
    expect_near("output", subset.only(rank.download(args.output)),
                subset.only(epilogue(add(Matrix(rows, width), dropout(input), args.scale))));
  });
}

TEST_P(Local, ActivateBackwardGivesTheGradients) {
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t width = draws.width(4096);
    const int64_t rows = random_rows(draws, width);
    const Matrix input = draws.matrix(rows, width, -3, 3);
    const RowSubset subset(draws, rows);
    const Matrix output_gradient = subset.only(draws.matrix(rows, width));
    const OptionalMatrix earlier = draws.matrix_or_none(1, width);
    const mgg_activation activation = draws.activation();
    const auto forward = [&](const Matrix& x, const Matrix& bias) {
      return Epilogue{bias, std::nullopt, activation}(x);
    };
    const Matrix bias(1, width);
    mgg_tensor* output = activation == MGG_IDENTITY ? nullptr : rank.upload(forward(input, bias));
    mgg_tensor* gradient = rank.upload(subset.given(output_gradient));
    mgg_tensor* bias_gradient = rank.upload(earlier);
    rank.check(mgg_activate_backward(rank.context(), activation, output, gradient, bias_gradient,
                                     subset.upload(rank)));

    expect_gradient("input gradient", subset.only(rank.download(gradient)), input,
                    [&](const Matrix& x) { return dot(forward(x, bias), output_gradient); });
    if (earlier) {
      expect_gradient("bias gradient", add(rank.download(bias_gradient), *earlier, -1), bias,
                      [&](const Matrix& x) { return dot(forward(input, x), output_gradient); });
    }
  });
}

TEST_P(Local, LayerNormAndItsGradients) {
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t width = draws.width(4096);
    const int64_t rows = random_rows(draws, 2 * width + 32);
    // A mean far from 0 defeats a variance taken as E[x^2] - E[x]^2.
    const double mean = width > 8 && draws.one_in(3) ? 30 : 0;
    const Matrix input = draws.matrix(rows, width, mean - 1, mean + 1);
    const Matrix weight = draws.matrix(1, width);
    const Epilogue epilogue{draws.matrix(1, width), std::nullopt, draws.activation()};
    const RowSubset subset(draws, rows);
    auto args = sized<mgg_layer_norm_args>();
    args.rows = subset.upload(rank);
    args.input = rank.upload(subset.given(input));
    args.weight = rank.upload(weight);
    args.bias = rank.upload(epilogue.bias);
    args.activation = epilogue.activation;
    args.output = rank.poisoned(rows, width);
    rank.check(mgg_layer_norm(rank.context(), &args));
    expect_near("output", subset.only(rank.download(args.output)),
                subset.only(epilogue(reference::layer_norm(input, weight))));

    const Matrix output_gradient = subset.only(draws.matrix(rows, width));
    const Matrix earlier = draws.matrix(1, width);
    args.output_gradient = rank.upload(subset.given(output_gradient));
    args.input_gradient = rank.poisoned(rows, width);
    args.weight_gradient = rank.upload(earlier);
    rank.check(mgg_layer_norm_backward(rank.context(), &args));
    const auto loss = [&](const Matrix& x, const Matrix& w) {
      return dot(reference::layer_norm(x, w), output_gradient);
    };
    // Rounding is magnified where the deviation is small beside the values, as in narrow rows.
    const double tolerance = width <= 3 || mean != 0 ? 20 * kTolerance : kTolerance;
    expect_gradient(
        "input gradient", subset.only(rank.download(args.input_gradient)), input,
        [&](const Matrix& x) { return loss(x, weight); }, tolerance);
    expect_gradient(
        "weight gradient", add(rank.download(args.weight_gradient), earlier, -1), weight,
        [&](const Matrix& w) { return loss(input, w); }, tolerance);
  });
}

TEST_P(Local, DotAddsToItsTotal) {
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t width = draws.width(4096);
    const int64_t rows = random_rows(draws, width);
    const RowSubset subset(draws, rows);
    const Matrix left = subset.only(draws.matrix(rows, width, -0.5, 1));
    const Matrix right = draws.matrix(rows, width, -0.5, 1);
    mgg_tensor* total = rank.upload(Matrix(1, 1, 3));
    rank.check(mgg_dot(rank.context(), rank.upload(subset.given(left)), rank.upload(right), total,
                       subset.upload(rank)));
    expect_near("total", rank.download(total), Matrix(1, 1, 3 + dot(left, right)), 1e-5);
  });
}

}  // namespace
}  // namespace mgg::testing
