#include "support/checks.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "support/draws.h"

namespace mgg::testing {
namespace {

// So short that a step hardly ever crosses the kink of a ReLU.
constexpr double kStep = 1e-7;
constexpr size_t kMostCheckedSingly = 12;
constexpr size_t kRandomDirections = 2;

}  // namespace

void expect_near(const std::string& what, const Matrix& actual, const Matrix& expected,
                 double tolerance) {
  ASSERT_EQ(actual.rows, expected.rows) << what;
  ASSERT_EQ(actual.columns, expected.columns) << what;
  for (int64_t row = 0; row < expected.rows; ++row) {
    double largest = 0;
    for (int64_t column = 0; column < expected.columns; ++column) {
      largest = std::max(largest, std::abs(expected(row, column)));
    }
    for (int64_t column = 0; column < expected.columns; ++column) {
      const bool near =
          std::abs(actual(row, column) - expected(row, column)) <= tolerance * (1 + largest);
      if (!near) {
        FAIL() << what << " (" << row << ", " << column << ") of " << expected.rows << " x "
               << expected.columns << " is " << actual(row, column) << ", expected "
               << expected(row, column);
      }
    }
  }
}

void expect_equal(const std::string& what, const Matrix& actual, const Matrix& expected) {
  expect_near(what, actual, expected, 0);
}

void expect_gradient(const std::string& what, const Matrix& gradient, const Matrix& point,
                     const std::function<double(const Matrix&)>& function, double tolerance) {
  ASSERT_EQ(gradient.values.size(), point.values.size()) << what;
  const double norm = std::sqrt(dot(gradient, gradient));
  ASSERT_TRUE(std::isfinite(norm)) << what << " is not finite";

  const bool singly = point.values.size() <= kMostCheckedSingly;
  Draws draws(point.values.size());
  for (size_t i = 0; i < (singly ? point.values.size() : kRandomDirections); ++i) {
    Matrix direction(point.rows, point.columns);
    if (singly) {
      direction.values[i] = 1;
    } else {
      direction = draws.matrix(point.rows, point.columns);
    }
    const double slope =
        (function(add(point, direction, kStep)) - function(add(point, direction, -kStep))) /
        (2 * kStep);
    ASSERT_NEAR(dot(gradient, direction), slope, tolerance * (1 + norm))
        << what << (singly ? ", element " : ", direction ") << i;
  }
}

}  // namespace mgg::testing
