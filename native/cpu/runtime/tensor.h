// Tensors in host memory.
#pragma once

#include <cstdint>

#include "core/backend.h"
#include "cpu/kernels/kernels.h"
#include "cpu/runtime/buffer.h"

namespace mgg::cpu {

// The floats from one row to the next: rows never straddle a cache line needlessly, and are whole
// vectors of some instruction set.
constexpr int64_t padded(int64_t columns) {
  if (columns <= 1) {
    return 1;
  }
  return columns <= 8 ? 8 : round_up(columns, 16);
}

// Only float32 rows are padded. Operations keep the padding at zero.
struct DenseTensor final : mgg_tensor {
  DenseTensor(mgg_type element_type, int64_t row_count, int64_t column_count);

  void write(int64_t first_row, int64_t count, const void* source);
  void read(int64_t first_row, int64_t count, void* destination) const;

  int64_t element_bytes;
  int64_t stride;
  Buffer buffer;
};

struct SparseTensor final : mgg_tensor {
  SparseTensor(int64_t row_count, const int64_t* csr_offsets, const int32_t* csr_indices,
               const float* csr_values);

  [[nodiscard]] SparseRows view() const {
    return {offsets.as<int64_t>(), indices.as<uint32_t>(), values.as<float>()};
  }

  int64_t entries;
  Buffer offsets;
  Buffer indices;
  Buffer values;
};

inline const DenseTensor& dense(const mgg_tensor* tensor) {
  return *static_cast<const DenseTensor*>(tensor);
}

// NULL for an optional tensor that is absent.
template <typename T = float>
T* data_of(const mgg_tensor* tensor) {
  return tensor == nullptr ? nullptr : dense(tensor).buffer.as<T>();
}

inline Matrix matrix_of(const mgg_tensor* tensor) {
  return tensor == nullptr ? Matrix{} : Matrix{data_of(tensor), dense(tensor).stride};
}

inline RowFilter filter_of(const mgg_row_filter& filter) {
  return {data_of<int32_t>(filter.flags), filter.wanted};
}

Dropout dropout_of(float probability, uint64_t key, const mgg_tensor* ids);

inline Dropout dropout_of(const mgg_dropout& dropout) {
  return dropout_of(dropout.probability, dropout.key, dropout.node_ids);
}

}  // namespace mgg::cpu
