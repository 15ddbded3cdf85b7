#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace mgg::testing {

struct Range {
  int64_t begin = 0;
  int64_t end = 0;

  [[nodiscard]] int64_t size() const { return end - begin; }
};

// A host matrix in float64, row after row.
struct Matrix {
  int64_t rows = 0;
  int64_t columns = 0;
  std::vector<double> values;

  Matrix() = default;
  Matrix(int64_t row_count, int64_t column_count, double value = 0)
      : rows(row_count), columns(column_count), values(row_count * column_count, value) {}

  double& operator()(int64_t row, int64_t column) { return values[row * columns + column]; }
  double operator()(int64_t row, int64_t column) const { return values[row * columns + column]; }
};

using OptionalMatrix = std::optional<Matrix>;

// left + factor * right
inline Matrix add(Matrix left, const Matrix& right, double factor = 1) {
  for (size_t i = 0; i < left.values.size(); ++i) {
    left.values[i] += factor * right.values[i];
  }
  return left;
}

inline double dot(const Matrix& left, const Matrix& right) {
  double total = 0;
  for (size_t i = 0; i < left.values.size(); ++i) {
    total += left.values[i] * right.values[i];
  }
  return total;
}

}  // namespace mgg::testing
