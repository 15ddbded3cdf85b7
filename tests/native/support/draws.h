#pragma once

#include <cstdint>
#include <vector>

#include "core/random.h"
#include "mgg.h"
#include "support/matrix.h"

namespace mgg::testing {

// The source of a test's random choices. All ranks start from one seed and make the same draws.
class Draws {
 public:
  explicit Draws(uint64_t seed) : state_(seed) {}

  uint64_t bits() { return random::mix(state_ += random::kGolden64); }

  // Both ends are included.
  int between(int64_t low, int64_t high) {
    return static_cast<int>(low + bits() % static_cast<uint64_t>(high - low + 1));
  }

  bool one_in(int count) { return between(1, count) == 1; }

  template <typename T>
  T among(const std::vector<T>& choices) {
    return choices[bits() % choices.size()];
  }

  // Exact in float32, so that a back end and its reference start from the same numbers.
  float real(double low = -1, double high = 1);

  Matrix matrix(int64_t rows, int64_t columns, double low = -1, double high = 1);
  OptionalMatrix matrix_or_none(int64_t rows, int64_t columns);

  // Favours the edges of vectors, warps and tiles.
  int64_t width(int64_t most);

  mgg_activation activation() { return static_cast<mgg_activation>(between(0, MGG_ELU)); }

  // Distinct, with gaps and in no order, as original ids are after reordering.
  std::vector<int32_t> node_ids(int64_t count);

  // Any mixture of mgg_split bits.
  std::vector<int32_t> row_flags(int64_t count);

 private:
  uint64_t state_;
};

}  // namespace mgg::testing
