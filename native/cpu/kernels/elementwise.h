// Kernels that treat each element on its own, and plain sums.
#pragma once

#include "cpu/kernels/row_block.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

struct RowMap {
  const Dropout& dropout;
  int64_t row;
  float scale;
  Finish finish;
  int64_t columns;
};

// Leaves ELU to the caller.
HWY_INLINE void map_row(const float* in, const RowMap map, float* out) {
  const Floats scale = splat(map.scale * map.dropout.scale);
  if (map.dropout.ids == nullptr) {
    for (int64_t column = 0; column < map.columns; column += kLanes) {
      Floats value = hn::Mul(scale, load(in + column));
      finish_and_store<1>(&value, map.finish, out, column);
    }
    return;
  }
  const DropoutDraws draws = draws_of_row(map.dropout, map.row);
  for (int64_t column = 0; column < map.columns; column += kLanes) {
    Floats value =
        hn::IfThenZeroElse(draws.dropped_from(column), hn::Mul(scale, load(in + column)));
    finish_and_store<1>(&value, map.finish, out, column);
  }
}

inline void map(const MapArgs& shared_args, RowRange rows) {
  const MapArgs args = shared_args;
  for (RowBlock block(args.rows, rows); block.next();) {
    for (const int64_t row : block) {
      map_row(args.input[row], {args.dropout, row, args.scale, args.finish, args.output.stride},
              args.output[row]);
    }
    finish_elu(args.finish, args.output, block);
  }
}

template <int kVectors>
struct AddRowsPanel {
  static void run(int64_t column, Matrix matrix, int64_t rows, float* total) {
    Floats sums[kVectors];
    clear<kVectors>(sums);
    for (int64_t row = 0; row < rows; ++row) {
      add_row<kVectors>(matrix[row] + column, sums);
    }
    finish_and_store<kVectors>(sums, {nullptr, true}, total, column);
  }
};

inline void add_rows(Matrix matrix, int64_t rows, int64_t columns, float* total) {
  for_each_panel<AddRowsPanel, 8, 2, 1>(0, columns, matrix, rows, total);
}

struct SlopeArgs {
  mgg_activation activation;
  Matrix output;
  Matrix gradient;
};

template <int kVectors>
struct SlopePanel {
  static void run(int64_t column, const SlopeArgs args, const RowBlock& block, float* total) {
    Floats sums[kVectors];
    clear<kVectors>(sums);
    for (const int64_t row : block) {
      float* values = args.gradient[row] + column;
      if (args.activation == MGG_IDENTITY) {
        add_row<kVectors>(values, sums);
        continue;
      }
      MGG_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        const Floats y = load(args.output[row] + column + v * kLanes);
        const Floats value = load(values + v * kLanes);
        const Floats below = args.activation == MGG_ELU ? hn::MulAdd(value, y, value) : zero();
        const Floats result = hn::IfThenElse(hn::Gt(y, zero()), value, below);
        store(result, values + v * kLanes);
        sums[v] = hn::Add(sums[v], result);
      }
    }
    finish_and_store<kVectors>(sums, {nullptr, true}, total, column);
  }
};

inline void activate_backward(mgg_activation activation, Matrix output, Matrix gradient,
                              RowFilter filter, RowRange rows, float* sums) {
  for (RowBlock block(filter, rows); block.next();) {
    for_each_panel<SlopePanel, 8, 2, 1>(0, gradient.stride, SlopeArgs{activation, output, gradient},
                                        block, sums);
  }
}

inline double dot(Matrix left, Matrix right, RowFilter filter, RowRange rows) {
  double total = 0;
  for (RowBlock block(filter, rows); block.next();) {
    Floats sums = zero();
    for (const int64_t row : block) {
      Floats products = zero();
      for (int64_t column = 0; column < left.stride; column += kLanes) {
        products = hn::MulAdd(load(left[row] + column), load(right[row] + column), products);
      }
      sums = hn::Add(sums, products);
    }
    total += lane_sum(sums);
  }
  return total;
}

inline void adam(const AdamArgs& shared_args, RowRange floats) {
  const AdamArgs args = shared_args;
  for (int64_t i = floats.begin; i < floats.end; i += kLanes) {
    const Floats parameter = load(args.parameter + i);
    const Floats gradient =
        hn::MulAdd(splat(args.weight_decay), parameter, load(args.gradient + i));
    Floats first = load(args.first_moment + i);
    Floats second = load(args.second_moment + i);
    first = hn::MulAdd(splat(args.first_rate), hn::Sub(gradient, first), first);
    second = hn::MulAdd(splat(args.second_rate), hn::MulSub(gradient, gradient, second), second);
    const Floats denominator =
        hn::MulAdd(hn::Sqrt(second), splat(args.second_correction), splat(args.epsilon));
    // The padding must stay zero even if epsilon is.
    const Floats step = hn::IfThenZeroElse(hn::Eq(first, zero()), hn::Div(first, denominator));
    store(hn::NegMulAdd(splat(args.step_size), step, parameter), args.parameter + i);
    store(first, args.first_moment + i);
    store(second, args.second_moment + i);
    store(zero(), args.gradient + i);
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
