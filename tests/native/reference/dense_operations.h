#pragma once

#include <cstdint>
#include <vector>

#include "reference/elementwise.h"

namespace mgg::testing::reference {

struct Dropout {
  float probability = 0;
  uint64_t key = 0;
  std::vector<int32_t> ids;

  Matrix operator()(Matrix input) const;
};

// input * weight^T
Matrix linear(const Matrix& input, const Matrix& weight);

// Without bias and activation.
Matrix layer_norm(Matrix input, const Matrix& weight);

// For train, valid and test: the summed loss and the right answers.
Matrix loss_totals(const Matrix& logits, const std::vector<int32_t>& labels,
                   const std::vector<int32_t>& flags, int32_t wanted_flags);
Matrix loss_totals(const Matrix& logits, const Matrix& labels, const std::vector<int32_t>& flags,
                   int32_t wanted_flags);

struct Adam {
  Matrix parameter;
  Matrix first_moment;
  Matrix second_moment;

  // Reads only the numbers of `settings`.
  void step(const Matrix& gradient, const mgg_adam_args& settings);
};

}  // namespace mgg::testing::reference
