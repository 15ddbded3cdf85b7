// Layer normalisation over each row.
#pragma once

#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

// A row's mean and spread. Its padding stays zero when it is normalised.
class RowNormaliser {
 public:
  HWY_INLINE RowNormaliser(const float* row, int64_t width) : row_(row), width_(width) {
    constexpr float kEpsilon = 1e-5F;
    Floats sums = zero();
    for (int64_t column = 0; column < width; column += kLanes) {
      sums = hn::Add(sums, load(row + column));
    }
    mean_ = mean_of(sums);
    Floats squares = zero();
    for (int64_t column = 0; column < width; column += kLanes) {
      const Floats deviation = centred(column);
      squares = hn::MulAdd(deviation, deviation, squares);
    }
    scale_ = hn::Div(splat(1), hn::Sqrt(hn::Add(mean_of(squares), splat(kEpsilon))));
  }

  [[nodiscard]] HWY_INLINE Floats mean_of(Floats sums) const {
    return hn::Div(hn::SumOfLanes(kFloats, sums), splat(static_cast<float>(width_)));
  }

  [[nodiscard]] HWY_INLINE Floats without_padding(Floats value, int64_t column) const {
    return column + kLanes <= width_ ? value
                                     : hn::IfThenElseZero(first_lanes(width_ - column), value);
  }

  [[nodiscard]] HWY_INLINE Floats scale() const { return scale_; }
  [[nodiscard]] HWY_INLINE Floats at(int64_t column) const {
    return hn::Mul(centred(column), scale_);
  }

 private:
  [[nodiscard]] HWY_INLINE Floats centred(int64_t column) const {
    return without_padding(hn::Sub(load(row_ + column), mean_), column);
  }

  const float* row_;
  int64_t width_;
  Floats mean_;
  Floats scale_;
};

inline void layer_norm(const LayerNormArgs& shared_args, RowRange rows) {
  const LayerNormArgs args = shared_args;
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const RowNormaliser normalised(args.input[row], args.width);
    for (int64_t column = 0; column < args.width; column += kLanes) {
      Floats value = hn::Mul(normalised.at(column), load(args.weight + column));
      finish_and_store<1>(&value, args.finish, args.output[row], column);
    }
  }
  finish_elu(args.finish, args.output[rows.begin], rows.size() * args.output.stride);
}

inline void layer_norm_backward(const LayerNormArgs& shared_args, RowRange rows,
                                float* weight_sums) {
  const LayerNormArgs args = shared_args;
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const RowNormaliser normalised(args.input[row], args.width);
    const float* gradient = args.output_gradient[row];
    Floats sums = zero();
    Floats projections = zero();
    for (int64_t column = 0; column < args.width; column += kLanes) {
      const Floats value = load(gradient + column);
      const Floats weight = load(args.weight + column);
      const Floats product = hn::Mul(value, normalised.at(column));
      add_to(product, weight_sums + column);
      sums = hn::MulAdd(value, weight, sums);
      projections = hn::MulAdd(product, weight, projections);
    }
    const Floats mean = normalised.mean_of(sums);
    const Floats projection = normalised.mean_of(projections);
    for (int64_t column = 0; column < args.width; column += kLanes) {
      const Floats centred = hn::MulSub(load(gradient + column), load(args.weight + column), mean);
      const Floats value = hn::NegMulAdd(normalised.at(column), projection, centred);
      store(normalised.without_padding(hn::Mul(value, normalised.scale()), column),
            args.input_gradient[row] + column);
    }
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
