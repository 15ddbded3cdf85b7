// Products with a sparse input, which take time only for the entries that survive dropout.
#pragma once

#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

struct SparseEntries {
  const uint32_t* indices;
  const float* values;
  int64_t count;
};

HWY_INLINE SparseEntries surviving_entries(const SparseRows& input, const Dropout& dropout,
                                           int64_t row, float* scratch) {
  const int64_t first = input.offsets[row];
  const SparseEntries all{input.indices + first, input.values + first,
                          input.offsets[row + 1] - first};
  if (dropout.ids == nullptr) {
    return all;
  }
  const DropoutDraws draws = draws_of_row(dropout, row);
  float* values = scratch;
  auto* indices = reinterpret_cast<uint32_t*>(scratch + all.count + kLanes);
  int64_t count = 0;
  for (int64_t entry = 0; entry < all.count; entry += kLanes) {
    const Words columns = hn::LoadU(kWords, all.indices + entry);
    const Mask kept = hn::AndNot(draws.dropped(columns), first_lanes(all.count - entry));
    // Compressing into a register and storing it whole is the fast way on every processor.
    hn::StoreU(hn::Compress(columns, hn::RebindMask(kWords, kept)), kWords, indices + count);
    store(hn::Compress(hn::Mul(splat(dropout.scale), load(all.values + entry)), kept),
          values + count);
    count += static_cast<int64_t>(hn::CountTrue(kFloats, kept));
  }
  return {indices, values, count};
}

template <int kVectors>
struct GatherPanel {
  HWY_INLINE static void run(int64_t column, const SparseEntries& entries, const LinearArgs& args,
                             int64_t row) {
    Floats sums[kVectors];
    clear<kVectors>(sums);
    for (int64_t entry = 0; entry < entries.count; ++entry) {
      const Floats value = splat(entries.values[entry]);
      const float* weights = args.weights[entries.indices[entry]] + column;
      MGG_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        sums[v] = hn::MulAdd(value, load(weights + v * kLanes), sums[v]);
      }
    }
    finish_and_store<kVectors>(sums, args.finish, args.output[row], column);
  }
};

inline void sparse_linear(const SparseRows& input, const LinearArgs& shared_args, RowRange rows,
                          float* scratch) {
  const LinearArgs args = shared_args;
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const SparseEntries entries = surviving_entries(input, args.input_dropout, row, scratch);
    for_each_panel<GatherPanel, 8, 4, 2, 1>(0, args.output.stride, entries, args, row);
  }
  finish_elu(args.finish, args.output[rows.begin], rows.size() * args.output.stride);
}

template <int kVectors>
struct ScatterPanel {
  HWY_INLINE static void run(int64_t column, const SparseEntries& entries, const float* gradient,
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
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const SparseEntries entries = surviving_entries(input, args.dropout, row, scratch);
    for_each_panel<ScatterPanel, 8, 4, 2, 1>(0, by_input.stride, entries, args.output_gradient[row],
                                             by_input);
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
