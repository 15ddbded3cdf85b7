// Kernels take the rows that a filter has a block at a time, and so never branch on a row's flags.
#pragma once

#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

class RowBlock {
 public:
  RowBlock(RowFilter filter, RowRange rows) : filter_(filter), rest_(rows) { find_upcoming(); }

  // Takes up to kBlockRows more rows; false if there are none.
  bool next() {
    size_ = upcoming_size_;
    std::copy_n(upcoming_, kBlockRows, rows_);
    find_upcoming();
    return size_ > 0;
  }

  [[nodiscard]] int64_t size() const { return size_; }
  [[nodiscard]] int64_t operator[](int64_t index) const { return rows_[index]; }
  [[nodiscard]] const int64_t* begin() const { return rows_; }
  [[nodiscard]] const int64_t* end() const { return rows_ + size_; }
  [[nodiscard]] bool has_gaps() const { return rows_[size_ - 1] - rows_[0] >= size_; }

  // The next block's rows, for prefetching. Where it has fewer, this block's stand in.
  [[nodiscard]] const int64_t* upcoming() const { return upcoming_; }

 private:
  void find_upcoming() {
    int64_t row = rest_.begin;
    int64_t size = 0;
    for (const RowFilter filter = filter_; size < kBlockRows && row < rest_.end; ++row) {
      upcoming_[size] = row;
      size += static_cast<int64_t>(filter.has(row));
    }
    rest_.begin = row;
    upcoming_size_ = size;
  }

  RowFilter filter_;
  RowRange rest_;
  int64_t rows_[kBlockRows] = {};
  int64_t size_ = 0;
  int64_t upcoming_[kBlockRows] = {};
  int64_t upcoming_size_ = 0;
};

HWY_INLINE void finish_elu(const Finish& finish, Matrix output, const RowBlock& block) {
  if (finish.activation == MGG_ELU) {
    for (const int64_t row : block) {
      finish_elu(finish, output[row], output.stride);
    }
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
