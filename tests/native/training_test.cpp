// The loss and the optimiser.
#include <cmath>

#include "reference/dense_operations.h"
#include "support/checks.h"
#include "support/fixtures.h"

namespace mgg::testing {
namespace {

// Sometimes large enough to overflow a plain exp, and sometimes whole numbers, which tie.
Matrix random_logits(Draws& draws) {
  const int64_t classes = draws.width(200);
  const int64_t rows =
      draws.one_in(12) ? 0 : draws.between(1, by_speed(20'000, 800) / (classes + 8));
  const double limit = draws.among<double>({2, 2, 200});
  Matrix logits = draws.matrix(rows, classes, -limit, limit);
  if (draws.one_in(3)) {
    for (double& logit : logits.values) {
      logit = std::round(logit);
    }
  }
  return logits;
}

template <typename Labels>
void expect_loss(Rank& rank, Draws& draws, const Matrix& logits, const Labels& labels) {
  const auto flags = draws.row_flags(logits.rows);
  auto args = sized<mgg_loss_args>();
  args.logits = rank.upload(logits);
  args.labels = rank.upload(labels);
  args.row_flags = rank.upload(flags);
  args.wanted_flags = draws.between(1, MGG_TRAIN | MGG_VALID | MGG_TEST);
  args.gradient_scale = draws.real(0.1, 2);
  const bool trains = (args.wanted_flags & MGG_TRAIN) != 0;
  args.gradient = trains ? rank.poisoned(logits.rows, logits.columns) : nullptr;
  Matrix totals(3, 2, 99);
  args.totals = rank.zeros(3, 2, MGG_FLOAT64);
  rank.check(mgg_tensor_write(args.totals, 0, 3, totals.values.data()));
  rank.check(mgg_loss(rank.context(), &args));

  rank.check(mgg_tensor_read(args.totals, 0, 3, totals.values.data()));
  const Matrix expected = reference::loss_totals(logits, labels, flags, args.wanted_flags);
  for (int split = 0; split < 3; ++split) {
    EXPECT_NEAR(totals(split, 0), expected(split, 0), 1e-5 * (1 + expected(split, 0)))
        << "loss of split " << split;
    EXPECT_EQ(totals(split, 1), expected(split, 1)) << "right answers of split " << split;
  }
  if (trains) {
    // The differences lose digits to a sum that is far larger than its slope.
    const double tolerance = kTolerance + 1e-8 * expected(0, 0);
    const auto loss = [&](const Matrix& x) {
      return args.gradient_scale * reference::loss_totals(x, labels, flags, MGG_TRAIN)(0, 0);
    };
    expect_gradient("gradient", rank.download(args.gradient), logits, loss, tolerance);
  }
}

TEST_P(Local, SoftmaxCrossEntropyAndItsGradient) {
  for_each_case([](Rank& rank, Draws& draws) {
    const Matrix logits = random_logits(draws);
    std::vector<int32_t> labels(logits.rows);
    for (int32_t& label : labels) {
      label = draws.one_in(8) ? -1 : draws.between(0, logits.columns - 1);
    }
    expect_loss(rank, draws, logits, labels);
  });
}

TEST_P(Local, BinaryCrossEntropyAndItsGradient) {
  for_each_case([](Rank& rank, Draws& draws) {
    const Matrix logits = random_logits(draws);
    Matrix labels(logits.rows, logits.columns);
    for (double& label : labels.values) {
      label = draws.one_in(8) ? -1 : draws.between(0, 1);
    }
    expect_loss(rank, draws, logits, labels);
  });
}

TEST_P(Local, AdamStepsAndClearsTheGradient) {
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t width = draws.width(by_speed(1500, 100));
    const int64_t rows = draws.between(0, by_speed(30, 4));
    const Matrix zeros(rows, width);
    reference::Adam adam{draws.matrix(rows, width), zeros, zeros};
    auto args = sized<mgg_adam_args>();
    args.parameter = rank.upload(adam.parameter);
    args.first_moment = rank.zeros(rows, width);
    args.second_moment = rank.zeros(rows, width);
    args.learning_rate = draws.among<double>({0.01, 0.3});
    args.beta1 = draws.among<double>({0.9, 0.5});
    args.beta2 = draws.among<double>({0.999, 0.9});
    args.epsilon = draws.among<double>({1e-8, 1e-2});
    // Where decay cancels a gradient, only epsilon keeps rounding from deciding the step.
    args.weight_decay = draws.among<double>({0, args.epsilon > 1e-8 ? 0.1 : 5e-4});
    for (const int64_t step : {1, 2, 3, 5000}) {
      const Matrix gradient = draws.matrix(rows, width);
      args.step = step;
      args.gradient = rank.upload(gradient);
      rank.check(mgg_adam(rank.context(), &args));
      adam.step(gradient, args);
      expect_equal("gradient", rank.download(args.gradient), zeros);
    }
    expect_near("parameter", rank.download(args.parameter), adam.parameter, 5e-6);
    expect_near("first moment", rank.download(args.first_moment), adam.first_moment, 1e-6);
    expect_near("second moment", rank.download(args.second_moment), adam.second_moment, 1e-6);
  });
}

}  // namespace
}  // namespace mgg::testing
