// The rows that an aggregation reads, in float32 or bf16.
#pragma once

#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

// The high half of a float.
using Bf16 = uint16_t;
constexpr hn::Rebind<Bf16, decltype(kFloats)> kBf16s;
constexpr uint32_t kHighHalf = 0xFFFF0000U;

HWY_INLINE Floats load(const Bf16* from) {
  return hn::BitCast(kFloats, hn::ShiftLeft<16>(hn::PromoteTo(kWords, hn::LoadU(kBf16s, from))));
}

// To the nearest, ties to even. Whether Highway's own conversion rounds depends on its version.
HWY_INLINE hn::Vec<decltype(kBf16s)> rounded_to_bf16(Floats value) {
  const Words bits = hn::BitCast(kWords, value);
  const Words odd = hn::And(hn::ShiftRight<16>(bits), splat_word(1));
  const Floats rounded = hn::BitCast(kFloats, hn::Add(bits, hn::Add(odd, splat_word(0x7FFFU))));
  const Floats result = hn::IfThenElse(hn::IsNaN(value), value, rounded);
  return hn::DemoteTo(kBf16s, hn::BitCast(kInts, hn::ShiftRight<16>(hn::BitCast(kWords, result))));
}

template <bool kStreams>
HWY_INLINE void put(Floats value, float* to) {
  kStreams ? hn::Stream(value, kFloats, to) : store(value, to);
}

template <bool kStreams>
HWY_INLINE void put(Floats value, Bf16* to) {
  if constexpr (kStreams && kLanes >= 8) {
    hn::Stream(rounded_to_bf16(value), kBf16s, to);
  } else {
    hn::StoreU(rounded_to_bf16(value), kBf16s, to);
  }
}

template <typename Element, bool kStreams>
void publish_as(const PublishArgs args, RowRange rows) {
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    Element* to = reinterpret_cast<Element*>(args.output) + row * args.columns;
    if (!args.rows.has(row)) {
      for (int64_t column = 0; column < args.columns; column += kLanes) {
        put<kStreams>(zero(), to + column);
      }
      continue;
    }
    const Floats scale = splat(args.scale == nullptr ? 1 : args.scale[row]);
    for (int64_t column = 0; column < args.columns; column += kLanes) {
      put<kStreams>(hn::Mul(scale, load(args.input[row] + column)), to + column);
    }
  }
}

inline void publish(const PublishArgs& args, RowRange rows) {
  if (args.streams) {
    args.bf16 ? publish_as<Bf16, true>(args, rows) : publish_as<float, true>(args, rows);
    hwy::FlushStream();
  } else {
    args.bf16 ? publish_as<Bf16, false>(args, rows) : publish_as<float, false>(args, rows);
  }
}

// A word holds two bf16, which a shift and a mask widen more quickly than `load` does. Each two
// vectors of a sum then hold even and odd columns, until `put_in_order`.
template <typename Element, int kVectors>
constexpr bool kSplitsWords = std::is_same_v<Element, Bf16>&& kVectors % 2 == 0;

template <int kVectors, typename Element>
HWY_INLINE Floats vector_of(const Element* row, int index) {
  if constexpr (kSplitsWords<Element, kVectors>) {
    const Words words =
        hn::BitCast(kWords, load(reinterpret_cast<const float*>(row) + index / 2 * kLanes));
    return hn::BitCast(
        kFloats, index % 2 == 0 ? hn::ShiftLeft<16>(words) : hn::And(words, splat_word(kHighHalf)));
  } else {
    return load(row + index * kLanes);
  }
}

template <int kVectors, typename Element>
HWY_INLINE void put_in_order(Floats* sums) {
  if constexpr (kSplitsWords<Element, kVectors>) {
    MGG_UNROLL
    for (int v = 0; v < kVectors; v += 2) {
      HWY_ALIGN float columns[2 * kLanes];
      hn::StoreInterleaved2(sums[v], sums[v + 1], kFloats, columns);
      sums[v] = load(columns);
      sums[v + 1] = load(columns + kLanes);
    }
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
