#include "cuda/runtime/tensor.h"

#include <numeric>
#include <vector>

namespace mgg::cuda {
namespace {

SparseLines upload_lines(const Device& device, int64_t lines, const int64_t* offsets,
                         const int32_t* indices, const float* values) {
  const int64_t entries = offsets[lines];
  return {device.to_device(offsets, lines + 1), device.to_device(indices, entries),
          device.to_device(values, entries)};
}

SparseLines upload_transposed(const Device& device, int64_t rows, int64_t columns,
                              const int64_t* offsets, const int32_t* indices, const float* values) {
  const int64_t entries = offsets[rows];
  std::vector<int64_t> column_offsets(columns + 1);
  for (int64_t entry = 0; entry < entries; ++entry) {
    ++column_offsets[indices[entry] + 1];
  }
  std::partial_sum(column_offsets.begin(), column_offsets.end(), column_offsets.begin());

  std::vector<int64_t> next(column_offsets);
  std::vector<int32_t> entry_rows(entries);
  std::vector<float> entry_values(entries);
  for (int64_t row = 0; row < rows; ++row) {
    for (int64_t entry = offsets[row]; entry < offsets[row + 1]; ++entry) {
      const int64_t place = next[indices[entry]]++;
      entry_rows[place] = static_cast<int32_t>(row);
      entry_values[place] = values[entry];
    }
  }
  return upload_lines(device, columns, column_offsets.data(), entry_rows.data(),
                      entry_values.data());
}

}  // namespace

DenseTensor::DenseTensor(const Device& device, mgg_type element_type, int64_t row_count,
                         int64_t column_count)
    : row_bytes_(element_type == MGG_FLOAT64 ? bytes_of<double>(column_count)
                                             : bytes_of<float>(column_count)),
      bytes_(row_count * row_bytes_) {
  device.zero(bytes_.data(), bytes_.size());
}

SparseTensor::SparseTensor(const Device& device, int64_t row_count, int64_t column_count,
                           const int64_t* offsets, const int32_t* indices, const float* values)
    : by_row(upload_lines(device, row_count, offsets, indices, values)),
      by_column(upload_transposed(device, row_count, column_count, offsets, indices, values)) {}

}  // namespace mgg::cuda
