#include "cpu/runtime/tensor.h"

#include <algorithm>

#include "core/random.h"

namespace mgg::cpu {
namespace {

constexpr int64_t kMostBytes = int64_t{1} << 56;

void copy_rows(const void* source, int64_t source_stride, void* destination,
               int64_t destination_stride, int64_t rows, int64_t row_bytes) {
  const auto* from = static_cast<const std::byte*>(source);
  auto* to = static_cast<std::byte*>(destination);
  if (source_stride == destination_stride) {
    std::copy_n(from, rows * row_bytes, to);
    return;
  }
  for (int64_t row = 0; row < rows; ++row) {
    std::copy_n(from + row * source_stride, row_bytes, to + row * destination_stride);
  }
}

template <typename T>
Buffer copy_of(const T* values, int64_t count) {
  Buffer buffer(count * static_cast<int64_t>(sizeof(T)));
  std::copy_n(values, count, buffer.as<T>());
  return buffer;
}

}  // namespace

DenseTensor::DenseTensor(mgg_type element_type, int64_t row_count, int64_t column_count)
    : element_bytes(element_type == MGG_FLOAT64 ? 8 : 4),
      stride(element_type == MGG_FLOAT32 ? padded(column_count) : column_count) {
  if (row_count > 0 && stride > kMostBytes / element_bytes / row_count) {
    throw Error(MGG_OUT_OF_MEMORY, "cannot allocate a tensor of " + std::to_string(row_count) +
                                       " x " + std::to_string(column_count));
  }
  buffer = Buffer(row_count * stride * element_bytes);
}

void DenseTensor::write(int64_t first_row, int64_t count, const void* source) {
  const int64_t row_bytes = columns * element_bytes;
  const int64_t stride_bytes = stride * element_bytes;
  copy_rows(source, row_bytes, buffer.as<std::byte>() + first_row * stride_bytes, stride_bytes,
            count, row_bytes);
}

void DenseTensor::read(int64_t first_row, int64_t count, void* destination) const {
  const int64_t row_bytes = columns * element_bytes;
  const int64_t stride_bytes = stride * element_bytes;
  copy_rows(buffer.as<std::byte>() + first_row * stride_bytes, stride_bytes, destination, row_bytes,
            count, row_bytes);
}

SparseTensor::SparseTensor(int64_t row_count, const int64_t* csr_offsets,
                           const int32_t* csr_indices, const float* csr_values)
    : entries(row_count == 0 ? 0 : csr_offsets[row_count]),
      offsets(copy_of(csr_offsets, row_count == 0 ? 0 : row_count + 1)),
      indices(copy_of(csr_indices, entries)),
      values(copy_of(csr_values, entries)) {}

Dropout dropout_of(float probability, uint64_t key, const mgg_tensor* ids) {
  if (probability == 0) {
    return {};
  }
  return {data_of<uint32_t>(ids), key, random::dropout_threshold(probability),
          1 / (1 - probability)};
}

}  // namespace mgg::cpu
