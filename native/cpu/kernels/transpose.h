// Transposing small matrices of any size and stride.
#pragma once

#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

#if HWY_TARGET == HWY_SCALAR
constexpr int64_t kSquare = 1;

template <bool kAdds>
HWY_INLINE void transpose_square(const float* from, int64_t, float* to, int64_t) {
  *to = kAdds ? *to + *from : *from;
}
#else
constexpr int64_t kSquare = 4;

template <bool kAdds>
HWY_INLINE void transpose_square(const float* from, int64_t from_stride, float* to,
                                 int64_t to_stride) {
  const hn::FixedTag<float, kSquare> four;
  hn::Vec<decltype(four)> rows[kSquare];
  MGG_UNROLL
  for (int i = 0; i < kSquare; ++i) {
    rows[i] = hn::LoadU(four, from + i * from_stride);
  }
  MGG_UNROLL
  for (int shuffle = 0; shuffle < 2; ++shuffle) {
    const auto second = rows[1];
    rows[1] = hn::InterleaveUpper(four, rows[0], rows[2]);
    rows[0] = hn::InterleaveLower(four, rows[0], rows[2]);
    rows[2] = hn::InterleaveLower(four, second, rows[3]);
    rows[3] = hn::InterleaveUpper(four, second, rows[3]);
  }
  MGG_UNROLL
  for (int i = 0; i < kSquare; ++i) {
    float* row = to + i * to_stride;
    hn::StoreU(kAdds ? hn::Add(rows[i], hn::LoadU(four, row)) : rows[i], four, row);
  }
}
#endif

// to[column][row] becomes from[row][column], or with kAdds gains it.
template <bool kAdds>
void transpose(Matrix from, int64_t rows, int64_t columns, Matrix to) {
  const int64_t square_rows = rows / kSquare * kSquare;
  const int64_t square_columns = columns / kSquare * kSquare;
  for (int64_t row = 0; row < square_rows; row += kSquare) {
    for (int64_t column = 0; column < square_columns; column += kSquare) {
      transpose_square<kAdds>(from[row] + column, from.stride, to[column] + row, to.stride);
    }
  }
  for (int64_t row = square_columns < columns ? 0 : square_rows; row < rows; ++row) {
    for (int64_t column = row < square_rows ? square_columns : 0; column < columns; ++column) {
      to[column][row] = kAdds ? to[column][row] + from[row][column] : from[row][column];
    }
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
