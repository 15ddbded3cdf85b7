// Parallel loops over the elements of a matrix, and over items that several lanes share.
#pragma once

#include <cstdint>

#include "cuda/runtime/launch.cuh"

namespace mgg::cuda {

template <typename Body>
__global__ void element_kernel(int64_t rows, uint32_t columns, Body body) {
  // The grid is small enough for 32-bit division, and the loop needs none.
  const auto first = static_cast<uint32_t>(grid_thread_index());
  const auto step = static_cast<uint32_t>(grid_threads());
  const uint32_t row_step = step / columns;
  const uint32_t column_step = step % columns;
  uint32_t column = first % columns;
  for (int64_t row = first / columns; row < rows; row += row_step) {
    body(row, static_cast<int>(column));
    column += column_step;
    if (column >= columns) {
      column -= columns;
      ++row;
    }
  }
}

// Calls body(row, column), with neighbouring threads on neighbouring elements.
template <typename Body>
void for_each_element(const Device& device, int64_t rows, int64_t columns, Body body) {
  launch(device, element_kernel<Body>, {blocks_for(device, rows * columns)}, rows,
         static_cast<uint32_t>(columns), body);
}

// Neighbouring lanes, a power of two of them, that work on one item. Every lane of the warp must
// take part in a reduction, so a team without an item is not left out but made idle: its lanes lie
// beyond the end of any loop of the form `for (i = team.lane; i < n; i += team.size)`.
struct Team {
  static constexpr int kIdleLane = 1 << 30;

  int size;
  int lane;

  __device__ Team(int lanes, bool has_item)
      : size(lanes), lane(has_item ? lane_index() & (lanes - 1) : kIdleLane) {}

  [[nodiscard]] __device__ bool leads() const { return lane == 0; }
  [[nodiscard]] __device__ bool idle() const { return lane == kIdleLane; }

  // Every lane gets the same bits.
  template <typename T, typename Combine>
  __device__ T reduce(T value, Combine combine) const {
    for (int distance = size / 2; distance > 0; distance /= 2) {
      value = combine(value, __shfl_xor_sync(kAllLanes, value, distance));
    }
    return value;
  }

  template <typename T>
  [[nodiscard]] __device__ T sum(T value) const {
    return reduce(value, [](T left, T right) { return left + right; });
  }
};

template <typename Body>
__global__ void team_kernel(int64_t items, int lanes, Body body) {
  const int shift = __popc(lanes - 1);
  const int64_t threads = items << shift;
  for (int64_t first = grid_thread_index() - lane_index(); first < threads;
       first += grid_threads()) {
    const int64_t item = (first + lane_index()) >> shift;
    body(lesser(item, items - 1), Team(lanes, item < items));
  }
}

// Calls body(item, team) on teams of `lanes` lanes. An idle team is given the last item.
template <typename Body>
void for_each_team(const Device& device, int64_t items, int lanes, Body body) {
  launch(device, team_kernel<Body>, {blocks_for(device, items * lanes)}, items, lanes, body);
}

}  // namespace mgg::cuda
