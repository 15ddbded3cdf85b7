// Layer normalisation over each row. Each step is done for a whole block of rows before the next,
// since within one row every step waits long for the one before it.
#pragma once

#include "cpu/kernels/row_block.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

// The columns of a row. Its padding is zero, and must stay so.
class NormColumns {
 public:
  HWY_INLINE explicit NormColumns(int64_t width)
      : whole_(width / kLanes * kLanes),
        has_rest_(whole_ < width),
        rest_(first_lanes(width - whole_)),
        width_(static_cast<float>(width)) {}

  // Calls visit(column, term(column)) for each vector of a row, with zero in the padding.
  template <typename Term, typename Visit>
  HWY_INLINE void for_each(const Term& term, const Visit& visit) const {
#pragma GCC unroll 2
    for (int64_t column = 0; column < whole_; column += kLanes) {
      visit(column, term(column));
    }
    if (has_rest_) {
      visit(whole_, hn::IfThenElseZero(rest_, term(whole_)));
    }
  }

  [[nodiscard]] HWY_INLINE float mean_of(Floats sums) const { return lane_sum(sums) / width_; }

 private:
  int64_t whole_;
  bool has_rest_;
  Mask rest_;
  float width_;
};

// Each row's mean, and the inverse of its spread.
struct Moments {
  HWY_INLINE Moments(const NormColumns& columns, Matrix input, const RowBlock& block) {
    constexpr float kEpsilon = 1e-5F;
    for (int64_t i = 0; i < block.size(); ++i) {
      const float* row = input[block[i]];
      Floats sums = zero();
      columns.for_each([&](int64_t column) MGG_INLINED { return load(row + column); },
                       [&](int64_t, Floats x) MGG_INLINED { sums = hn::Add(sums, x); });
      means[i] = columns.mean_of(sums);
    }
    for (int64_t i = 0; i < block.size(); ++i) {
      const float* row = input[block[i]];
      const Floats mean = splat(means[i]);
      Floats sums = zero();
      columns.for_each([&](int64_t column)
                           MGG_INLINED { return hn::Sub(load(row + column), mean); },
                       [&](int64_t, Floats x) MGG_INLINED { sums = hn::MulAdd(x, x, sums); });
      scales[i] = columns.mean_of(sums);
    }
    for (int64_t i = 0; i < block.size(); i += kLanes) {
      store(hn::Div(splat(1), hn::Sqrt(hn::Add(load(scales + i), splat(kEpsilon)))), scales + i);
    }
  }

  float means[kBlockRows] = {};
  float scales[kBlockRows] = {};
};

class NormalisedRow {
 public:
  HWY_INLINE NormalisedRow(const float* row, const Moments& moments, int64_t index)
      : row_(row), mean_(splat(moments.means[index])), scale_(splat(moments.scales[index])) {}

  HWY_INLINE Floats operator()(int64_t column) const {
    return hn::Mul(hn::Sub(load(row_ + column), mean_), scale_);
  }

 private:
  const float* row_;
  Floats mean_;
  Floats scale_;
};

inline void layer_norm(const LayerNormArgs& shared_args, RowRange rows) {
  const LayerNormArgs args = shared_args;
  const NormColumns columns(args.width);
  for (RowBlock block(args.rows, rows); block.next();) {
    const Moments moments(columns, args.input, block);
    for (int64_t i = 0; i < block.size(); ++i) {
      float* output = args.output[block[i]];
      columns.for_each(NormalisedRow(args.input[block[i]], moments, i), [&](int64_t column,
                                                                            Floats x) MGG_INLINED {
        x = hn::MulAdd(x, load(args.weight + column), load(args.finish.bias + column));
        store(args.finish.activation == MGG_RELU ? relu(x) : x, output + column);
      });
    }
    finish_elu(args.finish, args.output, block);
  }
}

inline void layer_norm_backward(const LayerNormArgs& shared_args, RowRange rows,
                                float* weight_sums) {
  const LayerNormArgs args = shared_args;
  const NormColumns columns(args.width);
  for (RowBlock block(args.rows, rows); block.next();) {
    const Moments moments(columns, args.input, block);
    float shifts[kBlockRows];
    float tilts[kBlockRows];
    for (int64_t i = 0; i < block.size(); ++i) {
      const float* gradient = args.output_gradient[block[i]];
      Floats sums = zero();
      Floats projections = zero();
      columns.for_each(NormalisedRow(args.input[block[i]], moments, i),
                       [&](int64_t column, Floats x) MGG_INLINED {
                         const Floats value = load(gradient + column);
                         const Floats weight = load(args.weight + column);
                         const Floats product = hn::Mul(value, x);
                         add_to(product, weight_sums + column);
                         sums = hn::MulAdd(value, weight, sums);
                         projections = hn::MulAdd(product, weight, projections);
                       });
      shifts[i] = columns.mean_of(sums);
      tilts[i] = columns.mean_of(projections);
    }
    for (int64_t i = 0; i < block.size(); ++i) {
      const NormalisedRow normalised(args.input[block[i]], moments, i);
      const float* gradient = args.output_gradient[block[i]];
      float* result = args.input_gradient[block[i]];
      const Floats shift = splat(shifts[i]);
      const Floats tilt = splat(tilts[i]);
      const Floats scale = splat(moments.scales[i]);
      columns.for_each(
          [&](int64_t column) MGG_INLINED {
            const Floats centred =
                hn::MulSub(load(gradient + column), load(args.weight + column), shift);
            return hn::Mul(hn::NegMulAdd(normalised(column), tilt, centred), scale);
          },
          [&](int64_t column, Floats x) MGG_INLINED { store(x, result + column); });
    }
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
