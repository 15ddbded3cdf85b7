// Integer helpers for host and device code alike.
#pragma once

#include <cstdint>

#include "core/random.h"

namespace mgg::cuda {

constexpr int kWarpSize = 32;
constexpr unsigned kAllLanes = 0xFFFFFFFFU;

template <typename T>
MGG_HOST_DEVICE constexpr T lesser(T left, T right) {
  return right < left ? right : left;
}

template <typename T>
MGG_HOST_DEVICE constexpr T greater(T left, T right) {
  return left < right ? right : left;
}

MGG_HOST_DEVICE constexpr int64_t divide_up(int64_t value, int64_t divisor) {
  return (value + divisor - 1) / divisor;
}

template <typename T>
MGG_HOST_DEVICE constexpr int64_t bytes_of(int64_t count) {
  return count * static_cast<int64_t>(sizeof(T));
}

// The smallest power of two that is at least `items`, but no more than a warp.
constexpr int lanes_for(int64_t items) {
  int lanes = 1;
  while (lanes < items && lanes < kWarpSize) {
    lanes *= 2;
  }
  return lanes;
}

// The first index from `begin` up to `end` whose value is at least `wanted`.
template <typename T>
MGG_HOST_DEVICE int64_t first_at_least(const T* values, int64_t begin, int64_t end, T wanted) {
  while (begin < end) {
    const int64_t middle = begin + (end - begin) / 2;
    if (values[middle] < wanted) {
      begin = middle + 1;
    } else {
      end = middle;
    }
  }
  return begin;
}

}  // namespace mgg::cuda
