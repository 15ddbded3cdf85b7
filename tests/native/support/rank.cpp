#include "support/rank.h"

#include <iostream>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <string>

namespace mgg::testing {

Rank::Rank(const mgg_context_options& options) : group_(options.group) {
  check(mgg_group_get_info(group_, &info_));
  hosts_.resize(count());
  check(mgg_group_get_hosts(group_, hosts_.data()));
  check(mgg_context_create(&options, &context_));
}

Rank::~Rank() {
  release();
  mgg_context_destroy(context_);
}

void Rank::check(mgg_status status) const {
  if (status == MGG_OK) {
    return;
  }
  const std::string message = "rank " + std::to_string(index()) + ": " + mgg_last_error();
  if (info_.shares_process == 0) {
    std::cerr << message << std::endl;  // aborting ends the job before anything else is printed
  }
  mgg_group_abort(group_, 1);
  throw std::runtime_error(message);
}

void Rank::release() {
  while (!owned_.empty()) {
    owned_.pop_back();
  }
  shapes_.clear();
}

mgg_tensor* Rank::zeros(int64_t rows, int64_t columns, mgg_type type) {
  mgg_tensor* tensor = nullptr;
  check(mgg_tensor_create(context_, type, rows, columns, &tensor));
  shapes_[tensor] = {rows, columns};
  return own(tensor, mgg_tensor_destroy);
}

mgg_tensor* Rank::poisoned(int64_t rows, int64_t columns) {
  return upload(Matrix(rows, columns, std::numeric_limits<double>::quiet_NaN()));
}

mgg_tensor* Rank::upload(const Matrix& matrix, Range rows) {
  const std::vector<float> values(matrix.values.begin() + rows.begin * matrix.columns,
                                  matrix.values.begin() + rows.end * matrix.columns);
  mgg_tensor* tensor = zeros(rows.size(), matrix.columns);
  check(mgg_tensor_write(tensor, 0, rows.size(), values.data()));
  return tensor;
}

mgg_tensor* Rank::upload(const OptionalMatrix& matrix, Range rows) {
  return matrix ? upload(*matrix, rows) : nullptr;
}

mgg_tensor* Rank::upload(const OptionalMatrix& matrix) {
  return matrix ? upload(*matrix) : nullptr;
}

mgg_tensor* Rank::upload(const std::vector<int32_t>& column, Range rows) {
  mgg_tensor* tensor = zeros(rows.size(), 1, MGG_INT32);
  check(mgg_tensor_write(tensor, 0, rows.size(), column.data() + rows.begin));
  return tensor;
}

mgg_tensor* Rank::upload(const std::vector<int32_t>& column) {
  return upload(column, {0, static_cast<int64_t>(column.size())});
}

mgg_tensor* Rank::upload_sparse(const Matrix& matrix) {
  std::vector<int64_t> offsets{0};
  std::vector<int32_t> indices;
  std::vector<float> values;
  for (int64_t row = 0; row < matrix.rows; ++row) {
    for (int32_t column = 0; column < matrix.columns; ++column) {
      if (matrix(row, column) != 0) {
        indices.push_back(column);
        values.push_back(static_cast<float>(matrix(row, column)));
      }
    }
    offsets.push_back(static_cast<int64_t>(indices.size()));
  }
  mgg_tensor* tensor = nullptr;
  check(mgg_tensor_create_sparse(context_, matrix.rows, matrix.columns, offsets.data(),
                                 indices.data(), values.data(), &tensor));
  return own(tensor, mgg_tensor_destroy);
}

mgg_symmetric* Rank::symmetric(int64_t capacity, int64_t columns) {
  mgg_symmetric* result = nullptr;
  check(mgg_symmetric_create(context_, capacity, columns, &result));
  return own(result, mgg_symmetric_destroy);
}

Matrix Rank::download(const mgg_tensor* tensor) const {
  const Shape shape = shapes_.at(tensor);
  std::vector<float> values(shape.rows * shape.columns);
  check(mgg_tensor_read(tensor, 0, shape.rows, values.data()));
  Matrix result(shape.rows, shape.columns);
  result.values.assign(values.begin(), values.end());
  return result;
}

Matrix Rank::gather(const mgg_tensor* tensor) const {
  const Matrix mine = download(tensor);
  std::vector<int64_t> rows(count());
  check(mgg_group_all_gather(group_, &mine.rows, sizeof(int64_t), rows.data()));
  Matrix all(std::accumulate(rows.begin(), rows.end(), int64_t{0}), mine.columns);
  double* block = all.values.data();
  for (int owner = 0; owner < count(); ++owner) {
    if (owner == index()) {
      std::copy(mine.values.begin(), mine.values.end(), block);
    }
    const int64_t size = rows[owner] * mine.columns;
    check(mgg_group_broadcast(group_, block, size * int64_t{sizeof(double)}, owner));
    block += size;
  }
  return all;
}

Matrix Rank::sum(const mgg_tensor* tensor) const {
  const Matrix all = gather(tensor);
  Matrix total(all.rows / count(), all.columns);
  for (size_t i = 0; i < all.values.size(); ++i) {
    total.values[i % total.values.size()] += all.values[i];
  }
  return total;
}

}  // namespace mgg::testing
