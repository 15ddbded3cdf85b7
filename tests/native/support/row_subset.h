#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "support/draws.h"
#include "support/rank.h"
#include "support/session.h"

namespace mgg::testing {

// The rows of an mgg_row_filter: often all, and otherwise few, most or none.
class RowSubset {
 public:
  static constexpr int32_t kWanted = 6;

  RowSubset(Draws& draws, int64_t rows) : flags_(rows, kWanted), has_flags_(draws.one_in(2)) {
    const int percent = draws.among<int>({0, 5, 50, 50, 98});
    for (int64_t row = 0; has_flags_ && row < rows; ++row) {
      flags_[row] =
          draws.between(0, 1) | (draws.between(1, 100) <= percent ? 2 * draws.between(1, 3) : 0);
    }
  }

  [[nodiscard]] bool has(int64_t row) const { return (flags_[row] & kWanted) != 0; }
  void add(int64_t row) { flags_[row] |= kWanted; }

  [[nodiscard]] mgg_row_filter upload(Rank& rank, Range rows) const {
    return has_flags_ ? mgg_row_filter{rank.upload(flags_, rows), kWanted} : mgg_row_filter{};
  }
  [[nodiscard]] mgg_row_filter upload(Rank& rank) const {
    return upload(rank, {0, static_cast<int64_t>(flags_.size())});
  }

  // With zeros in the other rows.
  [[nodiscard]] Matrix only(const Matrix& matrix) const { return with_others(matrix, 0); }

  // As an operation's input. The CPU back end does skip the other rows, which NaN there proves.
  [[nodiscard]] Matrix given(const Matrix& matrix) const {
    return with_others(matrix, session().on_cpu() ? NAN : 0);
  }

 private:
  [[nodiscard]] Matrix with_others(Matrix matrix, double value) const {
    for (int64_t row = 0; row < matrix.rows; ++row) {
      if (!has(row)) {
        std::fill_n(&matrix(row, 0), matrix.columns, value);
      }
    }
    return matrix;
  }

  std::vector<int32_t> flags_;
  bool has_flags_;
};

}  // namespace mgg::testing
