// What a context's operations run on.
#pragma once

#include <algorithm>
#include <cstdint>

#include "cpu/runtime/buffer.h"
#include "cpu/runtime/instruction_sets.h"
#include "cpu/runtime/machine.h"
#include "cpu/runtime/thread_pool.h"

namespace mgg::cpu {

// Rows cut into tasks. The cut depends on the work alone, never on the thread count, so sums that
// are made task by task have the same bits on any number of threads.
class RowChunks {
 public:
  // About two microseconds, in simple steps on one float each.
  static constexpr int64_t kLeastWork = 16384;
  static constexpr int64_t kMostChunks = 256;

  RowChunks(int64_t rows, int64_t work_per_row, int64_t most = kMostChunks)
      : rows_(rows),
        count_(std::min({rows, most, kMostChunks, divide_up(rows * work_per_row, kLeastWork)})) {
    // A power of two divides evenly among the usual thread counts.
    while ((count_ & (count_ - 1)) != 0) {
      count_ &= count_ - 1;
    }
  }

  [[nodiscard]] int64_t count() const { return count_; }
  [[nodiscard]] RowRange operator[](int64_t chunk) const {
    return {rows_ * chunk / count_, rows_ * (chunk + 1) / count_};
  }

 private:
  int64_t rows_;
  int64_t count_;
};

// A block of temporary floats for each thread or task, on cache lines of its own.
class Blocks {
 public:
  Blocks(Scratch& scratch, int64_t count, int64_t floats)
      : count_(count),
        stride_(round_up(floats, kCacheLine / sizeof(float))),
        data_(scratch.take<float>(count * stride_)) {}

  [[nodiscard]] int64_t count() const { return count_; }
  [[nodiscard]] int64_t stride() const { return stride_; }
  [[nodiscard]] float* operator[](int64_t index) const { return data_ + index * stride_; }

  [[nodiscard]] float* zeroed(int64_t index) const {
    std::fill_n((*this)[index], stride_, 0.0F);
    return (*this)[index];
  }

 private:
  int64_t count_;
  int64_t stride_;
  float* data_;
};

struct Device {
  static constexpr int64_t kChunksPerThread = 16;

  explicit Device(int threads) : pool(threads) {}

  // Calls task(rows, thread) on every row. Long chunks let a kernel prefetch its next rows.
  template <typename Task>
  void for_rows(int64_t rows, int64_t work_per_row, const Task& task) {
    const RowChunks chunks(rows, work_per_row, kChunksPerThread * pool.threads());
    pool.run(chunks.count(), [&](int64_t chunk, int thread) { task(chunks[chunk], thread); });
  }

  Blocks per_thread(int64_t floats) { return {thread_scratch, pool.threads(), floats}; }

  // Adds the first `floats` of every block to `total`, in the blocks' order.
  void add_up(const Blocks& blocks, int64_t floats, float* total) {
    const Kernels& kernels = instruction_sets.for_stride(floats);
    for_rows(floats / kernels.lanes, blocks.count() * kernels.lanes, [&](RowRange vectors, int) {
      const int64_t first = vectors.begin * kernels.lanes;
      kernels.add_rows({blocks[0] + first, blocks.stride()}, blocks.count(),
                       vectors.size() * kernels.lanes, total + first);
    });
  }

  InstructionSets instruction_sets;
  Caches caches = cache_sizes();
  ThreadPool pool;
  Scratch thread_scratch;
  Scratch partial_sums;
  Scratch published_rows;
  Scratch transposed_weights;
};

}  // namespace mgg::cpu
