// Sums down columns, in double precision and in an order that depends only on shape and device.
#pragma once

#include <cstdint>

#include "cuda/runtime/launch.cuh"

namespace mgg::cuda {

// A block's threads as slices, each of which has a thread for each of the block's columns.
struct Slices {
  int columns_per_block;

  explicit Slices(int64_t columns) : columns_per_block(lanes_for(columns)) {}

  [[nodiscard]] LaunchShape shape(int64_t blocks, int64_t columns) const {
    return {blocks, divide_up(columns, columns_per_block), kBlockThreads,
            bytes_of<double>(kBlockThreads)};
  }

  [[nodiscard]] MGG_HOST_DEVICE int count() const { return kBlockThreads / columns_per_block; }
  [[nodiscard]] __device__ int slice() const {
    return static_cast<int>(threadIdx.x) / columns_per_block;
  }
  [[nodiscard]] __device__ int column() const {
    return static_cast<int>(blockIdx.y * columns_per_block + threadIdx.x % columns_per_block);
  }

  // Called once, by the whole block. Slice 0 gets the sum over the slices.
  [[nodiscard]] __device__ double sum(double value) const {
    auto* values = reinterpret_cast<double*>(mgg_shared_memory);
    values[threadIdx.x] = value;
    __syncthreads();
    if (slice() == 0) {
      for (int other = 1; other < count(); ++other) {
        value += values[other * columns_per_block + threadIdx.x];
      }
    }
    return value;
  }
};

// Block b adds the sum of its share of the rows to row b of `totals`, or stores it there.
template <typename Term, typename Total>
__global__ void column_sums_kernel(int64_t rows, int columns, Slices slices, Term term,
                                   Total* totals, bool adds) {
  const int column = slices.column();
  double sum = 0;
  if (column < columns) {
    const int64_t step = int64_t{gridDim.x} * slices.count();
#pragma unroll 4
    for (int64_t row = int64_t{blockIdx.x} * slices.count() + slices.slice(); row < rows;
         row += step) {
      sum += term(row, column);
    }
  }
  sum = slices.sum(sum);
  if (column < columns && slices.slice() == 0) {
    Total& total = totals[int64_t{blockIdx.x} * columns + column];
    total = static_cast<Total>(adds ? total + sum : sum);
  }
}

struct BlockSums {
  const double* sums;
  int64_t columns;

  __device__ double operator()(int64_t block, int column) const {
    return sums[block * columns + column];
  }
};

// Adds the sum of term(row, column) over the rows to totals[column]. Each term is taken once.
template <typename Term, typename Total>
void add_column_sums(Device& device, int64_t rows, int64_t columns, Total* totals, Term term) {
  constexpr int64_t kRowsPerThread = 8;
  if (rows == 0 || columns == 0) {
    return;
  }
  const Slices slices(columns);
  const LaunchShape last_step = slices.shape(1, columns);
  const int64_t resident_blocks = device.resident_warps() * kWarpSize / kBlockThreads;
  const int64_t blocks = lesser(divide_up(rows, kRowsPerThread * slices.count()),
                                divide_up(resident_blocks, last_step.block_rows));
  auto* sums = device.scratch<double>(Scratch::kReduction, blocks * columns);
  const int width = static_cast<int>(columns);
  launch(device, column_sums_kernel<Term, double>, slices.shape(blocks, columns), rows, width,
         slices, term, sums, false);
  launch(device, column_sums_kernel<BlockSums, Total>, last_step, blocks, width, slices,
         BlockSums{sums, columns}, totals, true);
}

}  // namespace mgg::cuda
