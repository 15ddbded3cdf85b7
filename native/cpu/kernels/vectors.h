// The vector vocabulary that all kernels share.
#pragma once

#include <hwy/cache_control.h>
#include <hwy/highway.h>
// Needs highway.h first.
#include <hwy/contrib/math/math-inl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <type_traits>
#include <utility>

#include "core/random.h"
#include "cpu/kernels/kernels.h"
#include "cpu/runtime/buffer.h"

// Arrays of vectors stay in registers only if every loop over them is unrolled.
#define MGG_UNROLL _Pragma("GCC unroll 16")

// Lambdas do not take their instruction set from Highway's markers with every compiler.
#define MGG_INLINED HWY_ATTR __attribute__((always_inline))

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<float> kFloats;
constexpr hn::ScalableTag<uint32_t> kWords;
constexpr hn::ScalableTag<int32_t> kInts;
constexpr int64_t kLanes = hn::MaxLanes(kFloats);
constexpr int64_t kLineFloats = kCacheLine / sizeof(float);
static_assert(kLanes <= kMostLanes);

using Floats = hn::Vec<decltype(kFloats)>;
using Words = hn::Vec<decltype(kWords)>;
using Mask = hn::Mask<decltype(kFloats)>;

constexpr float kInfinity = std::numeric_limits<float>::infinity();

HWY_INLINE Floats zero() { return hn::Zero(kFloats); }
HWY_INLINE Floats splat(float value) { return hn::Set(kFloats, value); }
HWY_INLINE Words splat_word(uint32_t value) { return hn::Set(kWords, value); }
HWY_INLINE Floats load(const float* from) { return hn::LoadU(kFloats, from); }
HWY_INLINE void store(Floats value, float* to) { hn::StoreU(value, kFloats, to); }
HWY_INLINE void add_to(Floats value, float* to) { store(hn::Add(load(to), value), to); }
HWY_INLINE float lane_sum(Floats value) { return hn::GetLane(hn::SumOfLanes(kFloats, value)); }

HWY_INLINE Mask first_lanes(int64_t count) {
  return hn::FirstN(kFloats, static_cast<size_t>(std::clamp<int64_t>(count, 0, kLanes)));
}

HWY_INLINE Words lane_numbers() {
  static constexpr uint32_t kNumbers[kMostLanes] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                    8, 9, 10, 11, 12, 13, 14, 15};
  return hn::LoadU(kWords, kNumbers);
}

// e^x as power * (1 + rest), to a few units in the last place, for x from kLeastExponent up to 80.
// Highway's Exp covers every x, and for that takes twice as long.
struct Exponential {
  static constexpr float kLeastExponent = -80;

  HWY_INLINE explicit Exponential(Floats x) {
    // Adding it rounds to an integer, which ends up in the low bits with a float's exponent bias.
    const Floats rounder = splat(0x1.8p23F + 127);
    const Floats shifted = hn::MulAdd(x, splat(1.44269504F), rounder);
    const Floats twos = hn::Sub(shifted, rounder);
    power = hn::BitCast(kFloats, hn::ShiftLeft<23>(hn::BitCast(kWords, shifted)));
    // ln 2 in two parts, of which the first multiplies exactly.
    const Floats r =
        hn::NegMulAdd(twos, splat(1.42860682e-6F), hn::NegMulAdd(twos, splat(0.693145752F), x));
    const Floats square = hn::Mul(r, r);
    const Floats low = hn::MulAdd(r, splat(1.0F / 6), splat(1.0F / 2));
    const Floats high =
        hn::MulAdd(square, splat(1.0F / 720), hn::MulAdd(r, splat(1.0F / 120), splat(1.0F / 24)));
    rest = hn::MulAdd(square, hn::MulAdd(square, high, low), r);
  }

  Floats power;
  Floats rest;
};

// Passes NaN on, and gives 0 where the result would soon be subnormal and slow.
HWY_INLINE Floats exponential(Floats x) {
  const Exponential e(x);
  return hn::IfThenZeroElse(hn::Lt(x, splat(Exponential::kLeastExponent)),
                            hn::MulAdd(e.power, e.rest, e.power));
}

// Unlike Max, it passes NaN on with every instruction set.
HWY_INLINE Floats relu(Floats x) { return hn::IfThenZeroElse(hn::Lt(x, zero()), x); }

// ELU takes so many registers that it is a step of its own, after finish_and_store.
HWY_NOINLINE inline void finish_elu(const Finish& finish, float* values, int64_t count) {
  if (finish.activation != MGG_ELU) {
    return;
  }
  for (int64_t i = 0; i < count; i += kLanes) {
    const Floats x = load(values + i);
    const Exponential e(hn::Max(x, splat(Exponential::kLeastExponent)));
    const Floats below = hn::MulAdd(e.power, e.rest, hn::Sub(e.power, splat(1)));
    store(hn::IfThenElse(hn::Lt(x, zero()), below, x), values + i);
  }
}

template <int kVectors>
HWY_INLINE void clear(Floats* sums) {
  MGG_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    sums[v] = zero();
  }
}

template <int kVectors>
HWY_INLINE void add_row(const float* row, Floats* sums) {
  MGG_UNROLL
  for (int v = 0; v < kVectors; ++v) {
    sums[v] = hn::Add(sums[v], load(row + v * kLanes));
  }
}

// Stores kVectors of results at row[column], past the cache if it `streams`.
template <int kVectors>
HWY_INLINE void finish_and_store(Floats* values, const Finish& finish, float* row, int64_t column,
                                 bool streams = false) {
  float* out = row + column;
  if (finish.bias != nullptr) {
    add_row<kVectors>(finish.bias + column, values);
  }
  if (finish.accumulate) {
    add_row<kVectors>(out, values);
  }
  if (finish.activation == MGG_RELU) {
    MGG_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      values[v] = relu(values[v]);
    }
  }
  if (streams) {
    MGG_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      hn::Stream(values[v], kFloats, out + v * kLanes);
    }
  } else {
    MGG_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      store(values[v], out + v * kLanes);
    }
  }
}

// Covers `columns` with panels whose width is known at compile time, widest first, by calling
// Panel<vectors>::run(first column, args...).
template <template <int> class Panel, int kVectors, int... kNarrower, typename... Args>
HWY_INLINE void for_each_panel(int64_t column, int64_t columns, const Args&... args) {
  for (; column + kVectors * kLanes <= columns; column += kVectors * kLanes) {
    Panel<kVectors>::run(column, args...);
  }
  if constexpr (sizeof...(kNarrower) > 0) {
    for_each_panel<Panel, kNarrower...>(column, columns, args...);
  }
}

// random::element_bits of one node or edge, for a vector of indices at a time.
class DropoutDraws {
 public:
  // Takes the halves of the node's or edge's key.
  HWY_INLINE DropoutDraws(const Dropout& dropout, Words low, Words high)
      : low_(low), high_(high), threshold_(splat_word(dropout.threshold ^ kSignBit)) {}

  [[nodiscard]] HWY_INLINE Mask dropped(Words indices) const {
    return dropped_at(hn::Mul(indices, splat_word(random::kGolden32)));
  }

  // For the indices from `first` on, whose product needs no vector multiplication in a loop.
  [[nodiscard]] HWY_INLINE Mask dropped_from(int64_t first) const {
    return dropped_at(hn::Add(hn::Mul(lane_numbers(), splat_word(random::kGolden32)),
                              splat_word(static_cast<uint32_t>(first) * random::kGolden32)));
  }

 private:
  static constexpr uint32_t kSignBit = 0x80000000U;

  [[nodiscard]] HWY_INLINE Mask dropped_at(Words counters) const {
    Words x = hn::Add(low_, counters);
    x = hn::Mul(hn::Xor(x, hn::ShiftRight<16>(x)), splat_word(random::kFirstMultiplier));
    x = hn::Xor(x, high_);
    x = hn::Mul(hn::Xor(x, hn::ShiftRight<15>(x)), splat_word(random::kSecondMultiplier));
    x = hn::Xor(x, hn::ShiftRight<16>(x));
    // Before AVX-512, x86 compares only signed integers.
    return hn::RebindMask(kFloats, hn::Lt(hn::BitCast(kInts, hn::Xor(x, splat_word(kSignBit))),
                                          hn::BitCast(kInts, threshold_)));
  }

  Words low_;
  Words high_;
  Words threshold_;
};

HWY_INLINE DropoutDraws draws_of_row(const Dropout& dropout, int64_t row) {
  const uint64_t key = random::node_key(dropout.key, dropout.ids[row]);
  return {dropout, splat_word(static_cast<uint32_t>(key)),
          splat_word(static_cast<uint32_t>(key >> 32U))};
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
