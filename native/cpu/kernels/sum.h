// Aggregation: publishing rows and adding them up.
#pragma once

#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

using Bf16 = hwy::bfloat16_t;
constexpr hn::Rebind<Bf16, decltype(kFloats)> kBf16s;

HWY_INLINE Floats load(const Bf16* from) { return hn::PromoteTo(kFloats, hn::LoadU(kBf16s, from)); }

// To the nearest, ties to even. Whether Highway's own conversion rounds depends on its version.
HWY_INLINE void store(Floats value, Bf16* to) {
  const Words bits = hn::BitCast(kWords, value);
  const Words odd = hn::And(hn::ShiftRight<16>(bits), splat_word(1));
  const Words rounded =
      hn::And(hn::Add(bits, hn::Add(odd, splat_word(0x7FFFU))), splat_word(0xFFFF0000U));
  const Floats kept = hn::IfThenElse(hn::IsNaN(value), value, hn::BitCast(kFloats, rounded));
  hn::StoreU(hn::DemoteTo(kBf16s, kept), kBf16s, to);
}

template <typename Element>
void publish_as(const PublishArgs args, RowRange rows) {
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const Floats scale = splat(args.scale == nullptr ? 1 : args.scale[row]);
    Element* out = reinterpret_cast<Element*>(args.output) + row * args.columns;
    for (int64_t column = 0; column < args.columns; column += kLanes) {
      store(hn::Mul(scale, load(args.input[row] + column)), out + column);
    }
  }
}

inline void publish(const PublishArgs& args, RowRange rows) {
  args.bf16 ? publish_as<Bf16>(args, rows) : publish_as<float>(args, rows);
}

// Sums kVectors of each row's columns in registers.
template <typename Id, typename Element, int kVectors>
class SumPanel {
 public:
  HWY_NOINLINE static void run(int64_t column, const SumArgs& shared_args, RowRange runs) {
    const SumArgs args = shared_args;  // A copy, which no store can change.
    const auto* all_ids = static_cast<const Id*>(args.ids);
    const Rows sources{args.sources + column * sizeof(Element), args.source_stride};
    for (const Run* run = args.runs + runs.begin; run != args.runs + runs.end; ++run) {
      const Id* ids = all_ids + run[0].first_id;
      const Segment* end = args.segments + run[1].first_segment;
      for (const Segment* segment = args.segments + run[0].first_segment; segment != end;
           ++segment) {
        const int64_t row = segment->row;
        const Id* next_ids = ids + segment->count;
        Floats sums[kVectors];
        clear(sums);
        if (args.row_flags == nullptr || (args.row_flags[row] & args.wanted_flags) != 0) {
          const int64_t ahead = args.prefetch_distance;
          if (ahead > 0 && next_ids - all_ids + ahead <= args.id_count) {
            add_list<true>(sources, ids, next_ids, ahead, sums);
          } else {
            add_list<false>(sources, ids, next_ids, 0, sums);
          }
        }
        ids = next_ids;
        finish_row(args, row, column, sums);
      }
    }
  }

 private:
  static constexpr int64_t kBytes = kVectors * kLanes * sizeof(Element);

  struct Rows {
    const std::byte* data;
    int64_t stride;
    HWY_INLINE const Element* operator[](int64_t row) const {
      return reinterpret_cast<const Element*>(data + row * stride);
    }
  };

  HWY_INLINE static void clear(Floats* sums) {
    MGG_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      sums[v] = zero();
    }
  }

  HWY_INLINE static void prefetch(const Element* row) {
    MGG_UNROLL
    for (int64_t byte = 0; byte < kBytes; byte += kCacheLine) {
      __builtin_prefetch(reinterpret_cast<const std::byte*>(row) + byte);
    }
  }

  template <bool kPrefetch>
  HWY_INLINE static void add_list(Rows sources, const Id* ids, const Id* end, int64_t ahead,
                                  Floats* sums) {
    // Narrow rows go in pairs, or each addition would wait for the one before it.
    if constexpr (kVectors <= 4) {
      for (; end - ids >= 2; ids += 2) {
        if constexpr (kPrefetch) {
          prefetch(sources[ids[ahead]]);
          prefetch(sources[ids[ahead + 1]]);
        }
        const Element* first = sources[ids[0]];
        const Element* second = sources[ids[1]];
        MGG_UNROLL
        for (int v = 0; v < kVectors; ++v) {
          sums[v] = hn::Add(sums[v], hn::Add(load(first + v * kLanes), load(second + v * kLanes)));
        }
      }
    }
    for (; ids != end; ++ids) {
      if constexpr (kPrefetch) {
        prefetch(sources[ids[ahead]]);
      }
      const Element* row = sources[*ids];
      MGG_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        sums[v] = hn::Add(sums[v], load(row + v * kLanes));
      }
    }
  }

  HWY_INLINE static void finish_row(const SumArgs& args, int64_t row, int64_t column,
                                    Floats* sums) {
    if (args.own != nullptr) {
      const Element* own = Rows{args.own, args.source_stride}[row] + column;
      MGG_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        sums[v] = hn::MulAdd(splat(args.self_weight), load(own + v * kLanes), sums[v]);
      }
    }
    if (args.target_scale != nullptr) {
      MGG_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        sums[v] = hn::Mul(sums[v], splat(args.target_scale[row]));
      }
    }
    finish_and_store<kVectors>(sums, args.finish, args.output[row], column);
  }
};

template <typename Id, typename Element>
struct Sum {
  template <int kVectors>
  using Panel = SumPanel<Id, Element, kVectors>;

  static void run(const SumArgs& args, RowRange runs) {
    if constexpr (kLanes == 16) {
      for_each_panel<Panel, 8, 4, 3, 2, 1>(0, args.columns, args, runs);
    } else if constexpr (kLanes == 8) {
      for_each_panel<Panel, 8, 6, 4, 2, 1>(0, args.columns, args, runs);
    } else if constexpr (kLanes == 4) {
      for_each_panel<Panel, 8, 4, 2>(0, args.columns, args, runs);
    } else {
      for_each_panel<Panel, 8, 1>(0, args.columns, args, runs);
    }
  }
};

inline void sum(const SumArgs& args, RowRange runs) {
  if (args.narrow_ids) {
    args.bf16 ? Sum<uint16_t, Bf16>::run(args, runs) : Sum<uint16_t, float>::run(args, runs);
  } else {
    args.bf16 ? Sum<uint32_t, Bf16>::run(args, runs) : Sum<uint32_t, float>::run(args, runs);
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
