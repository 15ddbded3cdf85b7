// Float64 references, written from mgg.h to be plainly right rather than fast.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "core/random.h"
#include "mgg.h"
#include "support/matrix.h"

namespace mgg::testing::reference {

inline double activate(mgg_activation activation, double value) {
  if (activation == MGG_IDENTITY || value > 0) {
    return value;
  }
  return activation == MGG_RELU ? 0 : std::expm1(value);
}

inline double log_sum_exp(const std::vector<double>& scores) {
  const double largest = *std::max_element(scores.begin(), scores.end());
  double sum = 0;
  for (const double score : scores) {
    sum += std::exp(score - largest);
  }
  return largest + std::log(sum);
}

// The end that most operations share: activation(value + bias + old output).
struct Epilogue {
  OptionalMatrix bias;
  OptionalMatrix old_output;
  mgg_activation activation = MGG_IDENTITY;

  Matrix operator()(Matrix values) const {
    for (int64_t row = 0; row < values.rows; ++row) {
      for (int64_t column = 0; column < values.columns; ++column) {
        const double added =
            (bias ? (*bias)(0, column) : 0) + (old_output ? (*old_output)(row, column) : 0);
        values(row, column) = activate(activation, values(row, column) + added);
      }
    }
    return values;
  }
};

// What dropout multiplies an element by.
inline double dropout_factor(float probability, uint64_t owner_key, int64_t index) {
  const bool survives = random::element_bits(owner_key, static_cast<uint32_t>(index)) >=
                        random::dropout_threshold(probability);
  return survives ? 1 / (1 - double{probability}) : 0;
}

}  // namespace mgg::testing::reference
