#include "reference/dense_operations.h"

#include <algorithm>
#include <cmath>

namespace mgg::testing::reference {
namespace {

constexpr int kSplits = 3;

void count_answer(Matrix& totals, int32_t flags, double loss, bool right) {
  for (int split = 0; split < kSplits; ++split) {
    if ((flags & (1 << split)) != 0) {
      totals(split, 0) += loss;
      totals(split, 1) += right ? 1 : 0;
    }
  }
}

}  // namespace

Matrix Dropout::operator()(Matrix input) const {
  for (int64_t row = 0; row < input.rows; ++row) {
    for (int64_t column = 0; column < input.columns; ++column) {
      input(row, column) *= dropout_factor(probability, random::node_key(key, ids[row]), column);
    }
  }
  return input;
}

Matrix linear(const Matrix& input, const Matrix& weight) {
  Matrix output(input.rows, weight.rows);
  for (int64_t row = 0; row < input.rows; ++row) {
    for (int64_t out = 0; out < weight.rows; ++out) {
      double sum = 0;
      for (int64_t in = 0; in < input.columns; ++in) {
        sum += input(row, in) * weight(out, in);
      }
      output(row, out) = sum;
    }
  }
  return output;
}

Matrix layer_norm(Matrix input, const Matrix& weight) {
  const auto width = static_cast<double>(input.columns);
  for (int64_t row = 0; row < input.rows; ++row) {
    double mean = 0;
    for (int64_t column = 0; column < input.columns; ++column) {
      mean += input(row, column) / width;
    }
    double variance = 0;
    for (int64_t column = 0; column < input.columns; ++column) {
      variance += std::pow(input(row, column) - mean, 2) / width;
    }
    for (int64_t column = 0; column < input.columns; ++column) {
      input(row, column) =
          (input(row, column) - mean) / std::sqrt(variance + 1e-5) * weight(0, column);
    }
  }
  return input;
}

Matrix loss_totals(const Matrix& logits, const std::vector<int32_t>& labels,
                   const std::vector<int32_t>& flags, int32_t wanted_flags) {
  Matrix totals(kSplits, 2);
  for (int64_t row = 0; row < logits.rows; ++row) {
    if (labels[row] >= 0) {
      const auto first = logits.values.begin() + row * logits.columns;
      const std::vector<double> scores(first, first + logits.columns);
      const auto answer = std::max_element(scores.begin(), scores.end()) - scores.begin();
      count_answer(totals, flags[row] & wanted_flags, log_sum_exp(scores) - scores[labels[row]],
                   answer == labels[row]);
    }
  }
  return totals;
}

Matrix loss_totals(const Matrix& logits, const Matrix& labels, const std::vector<int32_t>& flags,
                   int32_t wanted_flags) {
  Matrix totals(kSplits, 2);
  for (int64_t row = 0; row < logits.rows; ++row) {
    for (int64_t column = 0; column < logits.columns; ++column) {
      const double logit = logits(row, column);
      const double label = labels(row, column);
      if (label >= 0) {
        count_answer(totals, flags[row] & wanted_flags, log_sum_exp({0, logit}) - label * logit,
                     (logit > 0) == (label == 1));
      }
    }
  }
  return totals;
}

void Adam::step(const Matrix& gradient, const mgg_adam_args& settings) {
  for (size_t i = 0; i < parameter.values.size(); ++i) {
    const double slope = gradient.values[i] + settings.weight_decay * parameter.values[i];
    double& first = first_moment.values[i];
    double& second = second_moment.values[i];
    first = settings.beta1 * first + (1 - settings.beta1) * slope;
    second = settings.beta2 * second + (1 - settings.beta2) * slope * slope;
    const double unbiased_first = first / (1 - std::pow(settings.beta1, settings.step));
    const double unbiased_second = second / (1 - std::pow(settings.beta2, settings.step));
    parameter.values[i] -=
        settings.learning_rate * unbiased_first / (std::sqrt(unbiased_second) + settings.epsilon);
  }
}

}  // namespace mgg::testing::reference
