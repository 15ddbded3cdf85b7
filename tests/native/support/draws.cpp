#include "support/draws.h"

#include <algorithm>
#include <cmath>

namespace mgg::testing {

float Draws::real(double low, double high) {
  return static_cast<float>(low + (high - low) * 0x1p-64 * static_cast<double>(bits()));
}

Matrix Draws::matrix(int64_t rows, int64_t columns, double low, double high) {
  Matrix result(rows, columns);
  for (double& value : result.values) {
    value = real(low, high);
  }
  return result;
}

OptionalMatrix Draws::matrix_or_none(int64_t rows, int64_t columns) {
  return one_in(2) ? OptionalMatrix(matrix(rows, columns)) : std::nullopt;
}

int64_t Draws::width(int64_t most) {
  const int64_t power = int64_t{1} << between(0, std::ilogb(most));
  const int64_t near_power = one_in(2) ? power + between(-1, 1) : between(power, 2 * power);
  return std::clamp<int64_t>(near_power, 1, most);
}

std::vector<int32_t> Draws::node_ids(int64_t count) {
  std::vector<int32_t> ids(count);
  int32_t id = one_in(4) ? 2'000'000'000 : 0;
  for (int64_t i = 0; i < count; ++i) {
    ids[i] = id;
    id += between(1, 5);
    std::swap(ids[i], ids[between(0, i)]);
  }
  return ids;
}

std::vector<int32_t> Draws::row_flags(int64_t count) {
  std::vector<int32_t> flags(count);
  for (int32_t& flag : flags) {
    flag = between(0, MGG_TRAIN | MGG_VALID | MGG_TEST);
  }
  return flags;
}

}  // namespace mgg::testing
