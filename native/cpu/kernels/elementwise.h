// Kernels that treat each element on its own, and plain sums.
#pragma once

#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

// Takes `count` rows from the start of both matrices; the first has the node id of `first_row`.
inline void map_block(const MapArgs args, int64_t first_row, int64_t count) {
  const int64_t columns = args.output.stride;
  const Floats scale = splat(args.scale * args.dropout.scale);
  for (int64_t row = 0; row < count; ++row) {
    const float* in = args.input[row];
    if (args.dropout.ids == nullptr) {
      for (int64_t column = 0; column < columns; column += kLanes) {
        Floats value = hn::Mul(scale, load(in + column));
        finish_and_store<1>(&value, args.finish, args.output[row], column);
      }
      continue;
    }
    const DropoutDraws draws = draws_of_row(args.dropout, first_row + row);
    for (int64_t column = 0; column < columns; column += kLanes) {
      Floats value =
          hn::IfThenZeroElse(draws.dropped_from(column), hn::Mul(scale, load(in + column)));
      finish_and_store<1>(&value, args.finish, args.output[row], column);
    }
  }
  finish_elu(args.finish, args.output.data, count * columns);
}

inline void map(const MapArgs& args, RowRange rows) {
  map_block({args.input.from(rows.begin), args.output.from(rows.begin), args.dropout, args.scale,
             args.finish},
            rows.begin, rows.size());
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

// `sums` is optional.
inline void activate_backward(mgg_activation activation, Matrix output, Matrix gradient,
                              RowRange rows, float* sums) {
  for (int64_t first = rows.begin; first < rows.end; first += kProductBlock) {
    const int64_t count = std::min(kProductBlock, rows.end - first);
    float* values = gradient[first];
    if (activation != MGG_IDENTITY) {
      const float* outputs = output[first];
      for (int64_t i = 0; i < count * gradient.stride; i += kLanes) {
        const Floats y = load(outputs + i);
        const Floats value = load(values + i);
        const Floats below = activation == MGG_ELU ? hn::MulAdd(value, y, value) : zero();
        store(hn::IfThenElse(hn::Gt(y, zero()), value, below), values + i);
      }
    }
    if (sums != nullptr) {
      add_rows(gradient.from(first), count, gradient.stride, sums);
    }
  }
}

inline double dot(Matrix left, Matrix right, RowRange rows) {
  constexpr int64_t kTermsInFloat = 16 * kLanes;
  const int64_t end = rows.end * left.stride;
  double total = 0;
  for (int64_t first = rows.begin * left.stride; first < end; first += kTermsInFloat) {
    Floats sums = zero();
    for (int64_t i = first; i < std::min(end, first + kTermsInFloat); i += kLanes) {
      sums = hn::MulAdd(load(left.data + i), load(right.data + i), sums);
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
