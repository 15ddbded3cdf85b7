// Cross-entropy losses and their gradients.
#pragma once

#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

struct RowLoss {
  float loss;
  int64_t right;
};

// `gradient` is optional. A label beyond the classes has no probability, so its loss is NaN.
HWY_INLINE RowLoss softmax_loss(const LossArgs& args, const float* logits, int64_t label,
                                float* gradient) {
  Floats highest = splat(-kInfinity);
  for (int64_t column = 0; column < args.classes; column += kLanes) {
    highest = hn::IfThenElse(first_lanes(args.classes - column),
                             hn::Max(highest, load(logits + column)), highest);
  }
  highest = hn::MaxOfLanes(kFloats, highest);
  Floats sums = zero();
  for (int64_t column = 0; column < args.classes; column += kLanes) {
    const Floats weights = hn::IfThenElseZero(first_lanes(args.classes - column),
                                              exponential(hn::Sub(load(logits + column), highest)));
    sums = hn::Add(sums, weights);
    if (gradient != nullptr) {
      store(weights, gradient + column);
    }
  }
  if (label >= args.classes) {
    return {std::numeric_limits<float>::quiet_NaN(), 0};
  }
  const float total = lane_sum(sums);
  if (gradient != nullptr) {
    const Floats scale = splat(args.gradient_scale / total);
    for (int64_t column = 0; column < args.classes; column += kLanes) {
      store(hn::Mul(scale, load(gradient + column)), gradient + column);
    }
    gradient[label] -= args.gradient_scale;
  }
  const float top = hn::GetLane(highest);
  const bool right = logits[label] == top && std::count(logits, logits + label, top) == 0;
  return {std::log(total) + (top - logits[label]), right ? 1 : 0};
}

HWY_INLINE RowLoss binary_loss(const LossArgs& args, const float* logits, const float* labels,
                               float* gradient) {
  Floats losses = zero();
  int64_t right = 0;
  for (int64_t column = 0; column < args.classes; column += kLanes) {
    const Floats x = load(logits + column);
    const Floats y = load(labels + column);
    const Mask known = hn::And(first_lanes(args.classes - column), hn::Ge(y, zero()));
    const Mask predicted = hn::Gt(x, zero());
    const Floats tail = exponential(hn::Neg(hn::Abs(x)));
    const Floats value = hn::Add(hn::NegMulAdd(x, y, relu(x)), hn::Log1p(kFloats, tail));
    losses = hn::Add(losses, hn::IfThenElseZero(known, value));
    const Mask wrong = hn::Xor(predicted, hn::Gt(y, splat(0.5F)));
    right += static_cast<int64_t>(hn::CountTrue(kFloats, hn::AndNot(wrong, known)));
    if (gradient != nullptr) {
      const Floats sigmoid =
          hn::Div(hn::IfThenElse(predicted, splat(1), tail), hn::Add(splat(1), tail));
      store(hn::IfThenElseZero(known, hn::Mul(splat(args.gradient_scale), hn::Sub(sigmoid, y))),
            gradient + column);
    }
  }
  return {lane_sum(losses), right};
}

inline LossTotals loss(const LossArgs& shared_args, RowRange rows) {
  const LossArgs args = shared_args;
  const bool has_gradient = args.gradient.data != nullptr;
  if (has_gradient) {
    std::fill(args.gradient[rows.begin], args.gradient[rows.end], 0.0F);
  }
  LossTotals totals{};
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const int32_t counted = args.row_flags[row] & args.wanted_flags;
    const bool trains = has_gradient && (args.row_flags[row] & MGG_TRAIN) != 0;
    const bool binary = args.class_labels == nullptr;
    if ((counted == 0 && !trains) || (!binary && args.class_labels[row] < 0)) {
      continue;
    }
    float* gradient = trains ? args.gradient[row] : nullptr;
    const RowLoss result =
        binary ? binary_loss(args, args.logits[row], args.binary_labels[row], gradient)
               : softmax_loss(args, args.logits[row], args.class_labels[row], gradient);
    for (int split = 0; split < kSplits; ++split) {
      if ((counted & (1 << split)) != 0) {
        totals.loss[split] += result.loss;
        totals.right[split] += static_cast<double>(result.right);
      }
    }
  }
  return totals;
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
