// Matrices in device memory.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/backend.h"
#include "cuda/runtime/device.h"

namespace mgg::cuda {

// Row after row, without padding.
class DenseTensor : public mgg_tensor {
 public:
  DenseTensor(const Device& device, mgg_type element_type, int64_t row_count, int64_t column_count);

  [[nodiscard]] int64_t row_bytes() const { return row_bytes_; }
  [[nodiscard]] std::byte* row(int64_t index) const { return bytes_.data() + index * row_bytes_; }

 private:
  int64_t row_bytes_;
  DeviceArray<std::byte> bytes_;
};

inline const DenseTensor& dense(const mgg_tensor& tensor) {
  return static_cast<const DenseTensor&>(tensor);
}

// NULL for an optional tensor that is absent.
template <typename T = float>
T* elements(const mgg_tensor* tensor) {
  return tensor == nullptr ? nullptr : reinterpret_cast<T*>(dense(*tensor).row(0));
}

// The entries of each row, or of each column.
struct SparseLines {
  DeviceArray<int64_t> offsets;
  DeviceArray<int32_t> indices;
  DeviceArray<float> values;
};

// Kept both ways, so that neither the product nor its gradient needs atomics.
struct SparseTensor : mgg_tensor {
  SparseTensor(const Device& device, int64_t row_count, int64_t column_count,
               const int64_t* offsets, const int32_t* indices, const float* values);

  SparseLines by_row;
  SparseLines by_column;
};

}  // namespace mgg::cuda
