#pragma once

#include <functional>
#include <string>

#include "support/matrix.h"

namespace mgg::testing {

// Allows for float32 sums in any order.
constexpr double kTolerance = 5e-5;

// Each element may be off by tolerance * (1 + the largest expected value of its row).
void expect_near(const std::string& what, const Matrix& actual, const Matrix& expected,
                 double tolerance = kTolerance);

void expect_equal(const std::string& what, const Matrix& actual, const Matrix& expected);

// Compares `gradient` with central differences of a float64 function at `point`: element by
// element where they are few, and along random directions otherwise.
void expect_gradient(const std::string& what, const Matrix& gradient, const Matrix& point,
                     const std::function<double(const Matrix&)>& function,
                     double tolerance = kTolerance);

}  // namespace mgg::testing
