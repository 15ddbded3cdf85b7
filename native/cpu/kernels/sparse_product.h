// Products with a sparse input, which take time only for the entries that survive dropout.
#pragma once

#include <cstring>

#include "cpu/kernels/row_block.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

struct SparseEntries {
  const uint32_t* indices;
  const float* values;
  int64_t count;
};

HWY_INLINE SparseEntries surviving_entries(const SparseRows& input, const Dropout& dropout,
                                           int64_t row, int64_t outputs, float* scratch) {
  const int64_t first = input.offsets[row];
  const SparseEntries all{input.indices + first, input.values + first,
                          input.offsets[row + 1] - first};
  if (dropout.ids == nullptr) {
    return all;
  }
  const DropoutDraws draws = draws_of_row(dropout, row);
  float* values = scratch;
  auto* indices = reinterpret_cast<uint32_t*>(scratch + all.count + kLanes);
  for (int64_t entry = 0; entry < all.count; entry += kLanes) {
    const Mask dropped = draws.dropped(hn::LoadU(kWords, all.indices + entry));
    store(hn::IfThenZeroElse(dropped, hn::Mul(splat(dropout.scale), load(all.values + entry))),
          values + entry);
  }
  // For narrow outputs, multiplying by zero is quicker than leaving it out.
  if (outputs <= 2 * kLanes) {
    return {all.indices, values, all.count};
  }
  // Highway's Compress is several times slower on AVX2, where GCC copies its table for each call.
  int64_t count = 0;
  for (int64_t entry = 0; entry < all.count; ++entry) {
    uint32_t bits = 0;
    std::memcpy(&bits, values + entry, sizeof bits);
    std::memcpy(values + count, &bits, sizeof bits);
    indices[count] = all.indices[entry];
    count += bits != 0 ? 1 : 0;
  }
  return {indices, values, count};
}

template <int kVectors>
struct GatherPanel {
  HWY_INLINE static void add(const SparseEntries& entries, int64_t entry, Matrix weights,
                             Floats* sums) {
    const Floats value = splat(entries.values[entry]);
    const float* row = weights[entries.indices[entry]];
    MGG_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      sums[v] = hn::MulAdd(value, load(row + v * kLanes), sums[v]);
    }
  }

  HWY_INLINE static void run(int64_t column, const SparseEntries& entries, const LinearArgs& args,
                             int64_t row) {
    const Matrix weights{args.weights.data + column, args.weights.stride};
    Floats sums[kVectors];
    clear<kVectors>(sums);
    int64_t entry = 0;
    // Narrow rows get two sums, or each multiply-add would wait for the one before it.
    if constexpr (kVectors <= 2) {
      Floats others[kVectors];
      clear<kVectors>(others);
      for (; entry + 1 < entries.count; entry += 2) {
        add(entries, entry, weights, sums);
        add(entries, entry + 1, weights, others);
      }
      MGG_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        sums[v] = hn::Add(sums[v], others[v]);
      }
    }
    for (; entry < entries.count; ++entry) {
      add(entries, entry, weights, sums);
    }
    finish_and_store<kVectors>(sums, args.finish, args.output[row], column);
  }
};

inline void sparse_linear(const SparseRows& input, const LinearArgs& shared_args, RowRange rows,
                          float* scratch) {
  const LinearArgs args = shared_args;
  for (RowBlock block(args.rows, rows); block.next();) {
    for (const int64_t row : block) {
      const SparseEntries entries =
          surviving_entries(input, args.input_dropout, row, args.output.stride, scratch);
      for_each_panel<GatherPanel, 8, 4, 2, 1>(0, args.output.stride, entries, args, row);
    }
    finish_elu(args.finish, args.output, block);
  }
}

template <int kVectors>
struct ScatterPanel {
  HWY_INLINE static void run(int64_t column, const SparseEntries entries, const float* gradient,
                             Matrix sums) {
    Floats row[kVectors];
    MGG_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      row[v] = load(gradient + column + v * kLanes);
    }
    for (int64_t entry = 0; entry < entries.count; ++entry) {
      const Floats value = splat(entries.values[entry]);
      float* to = sums[entries.indices[entry]] + column;
      MGG_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        store(hn::MulAdd(value, row[v], load(to + v * kLanes)), to + v * kLanes);
      }
    }
  }
};

inline void sparse_weight_gradient(const SparseRows& input, const WeightGradientArgs& shared_args,
                                   RowRange rows, float* scratch, float* sums) {
  const WeightGradientArgs args = shared_args;
  const Matrix by_input{sums, args.output_gradient.stride};
  for (RowBlock block(args.rows, rows); block.next();) {
    for (const int64_t row : block) {
      const SparseEntries entries =
          surviving_entries(input, args.dropout, row, by_input.stride, scratch);
      for_each_panel<ScatterPanel, 8, 4, 2, 1>(0, by_input.stride, entries,
                                               args.output_gradient[row], by_input);
    }
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
