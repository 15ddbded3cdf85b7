// Aggregation: publishing rows and adding them up.
#pragma once

#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

using Bf16 = hwy::bfloat16_t;
constexpr hn::Rebind<Bf16, decltype(kFloats)> kBf16s;

HWY_INLINE Floats load(const Bf16* from) { return hn::PromoteTo(kFloats, hn::LoadU(kBf16s, from)); }

// To the nearest, ties to even. Whether Highway's own conversion rounds depends on its version.
HWY_INLINE hn::Vec<decltype(kBf16s)> rounded_to_bf16(Floats value) {
  const Words bits = hn::BitCast(kWords, value);
  const Words odd = hn::And(hn::ShiftRight<16>(bits), splat_word(1));
  const Words rounded =
      hn::And(hn::Add(bits, hn::Add(odd, splat_word(0x7FFFU))), splat_word(0xFFFF0000U));
  return hn::DemoteTo(kBf16s,
                      hn::IfThenElse(hn::IsNaN(value), value, hn::BitCast(kFloats, rounded)));
}

inline void publish(const PublishArgs& shared_args, RowRange rows) {
  const PublishArgs args = shared_args;
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const Floats scale = splat(args.scale == nullptr ? 1 : args.scale[row]);
    for (int64_t column = 0; column < args.columns; column += kLanes) {
      const Floats value = hn::Mul(scale, load(args.input[row] + column));
      const int64_t place = row * args.columns + column;
      if (args.bf16) {
        hn::StoreU(rounded_to_bf16(value), kBf16s, reinterpret_cast<Bf16*>(args.output) + place);
      } else {
        store(value, reinterpret_cast<float*>(args.output) + place);
      }
    }
  }
}

template <int kCount, typename Element>
HWY_INLINE void prefetch(const Element* row) {
  MGG_UNROLL
  for (size_t i = 0; i < kCount; i += kCacheLine / sizeof(Element)) {
    __builtin_prefetch(row + i);
  }
}

// Sums kVectors of each row's columns in registers.
template <typename Id, typename Element, int kVectors, bool kWholeRows>
class SumPanel {
 public:
  HWY_NOINLINE static void run(int64_t column, const SumArgs& shared_args, RowRange runs) {
    const SumArgs args = shared_args;  // A copy, which no store can change.
    const auto* all_ids = static_cast<const Id*>(args.ids);
    const Rows sources{args.sources + column * sizeof(Element), args.source_stride};
    const int64_t ahead = args.prefetch_distance;
    const Segment* last = args.segments + args.runs[runs.end].first_segment - 1;
    for (const Run* run = args.runs + runs.begin; run != args.runs + runs.end; ++run) {
      const Id* ids = all_ids + run[0].first_id;
      const Segment* end = args.segments + run[1].first_segment;
      for (const Segment* segment = args.segments + run[0].first_segment; segment != end;
           ++segment) {
        const int64_t row = segment->row;
        const Id* next_ids = ids + segment->count;
        if (ahead > 0) {
          prefetch_row(args, segment[std::min(kSegmentsAhead, last - segment)].row, column);
        }
        Floats sums[kVectors];
        clear<kVectors>(sums);
        if (args.row_flags == nullptr || (args.row_flags[row] & args.wanted_flags) != 0) {
          if (ahead > 0 && next_ids - all_ids + ahead <= args.id_count) {
            add_list<true>(sources, ids, next_ids, ahead, sums);
          } else {
            add_list<false>(sources, ids, next_ids, 0, sums);
          }
          add_subtotals(args, row, column, sums);
        }
        ids = next_ids;
        finish_row(args, row, column, sums);
      }
    }
  }

 private:
  static constexpr int kColumns = kVectors * kLanes;
  static constexpr ptrdiff_t kSegmentsAhead = 4;

  struct Rows {
    const std::byte* data;
    int64_t stride;
    HWY_INLINE const Element* operator[](int64_t row) const {
      return reinterpret_cast<const Element*>(
          data + row * (kWholeRows ? kColumns * sizeof(Element) : stride));
    }
  };

  // Segments are sorted by length, so the processor cannot guess the next row.
  HWY_INLINE static void prefetch_row(const SumArgs& args, int64_t row, int64_t column) {
    if (!args.streams) {
      prefetch<kColumns>(args.output[row] + column);
    }
    if (args.own != nullptr) {
      prefetch<kColumns>(Rows{args.own, args.source_stride}[row] + column);
    }
    if (const mgg_csr& lists = args.subtotal_lists; lists.offsets != nullptr) {
      for (int64_t i = lists.offsets[row]; i < lists.offsets[row + 1]; ++i) {
        prefetch<kColumns>(args.subtotals[lists.sources[i]] + column);
      }
    }
  }

  HWY_INLINE static void add_subtotals(const SumArgs& args, int64_t row, int64_t column,
                                       Floats* sums) {
    if (const mgg_csr& lists = args.subtotal_lists; lists.offsets != nullptr) {
      for (int64_t i = lists.offsets[row]; i < lists.offsets[row + 1]; ++i) {
        add_row<kVectors>(args.subtotals[lists.sources[i]] + column, sums);
      }
    }
  }

  template <bool kPrefetch>
  HWY_INLINE static void add_list(Rows sources, const Id* ids, const Id* end, int64_t ahead,
                                  Floats* sums) {
    // Narrow rows go in pairs, or each addition would wait for the one before it.
    if constexpr (kVectors <= 4) {
      for (; end - ids >= 2; ids += 2) {
        if constexpr (kPrefetch) {
          prefetch<kColumns>(sources[ids[ahead]]);
          prefetch<kColumns>(sources[ids[ahead + 1]]);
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
        prefetch<kColumns>(sources[ids[ahead]]);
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
    finish_and_store<kVectors>(sums, args.finish, args.output[row], column, args.streams);
  }
};

template <typename Id, typename Element>
struct Sum {
  template <int kVectors>
  struct Panel {
    // Narrow rows are added so quickly that multiplying by a variable stride would hold them up.
    static void run(int64_t column, const SumArgs& args, RowRange runs) {
      if constexpr (kLanes >= 8 && kVectors * kLanes <= 32) {
        if (args.columns == kVectors * kLanes) {
          return SumPanel<Id, Element, kVectors, true>::run(column, args, runs);
        }
      }
      SumPanel<Id, Element, kVectors, false>::run(column, args, runs);
    }
  };

  static void run(const SumArgs& args, RowRange runs) {
    if constexpr (kLanes == 16) {
      for_each_panel<Panel, 8, 4, 3, 2, 1>(0, args.columns, args, runs);
    } else if constexpr (kLanes == 8) {
      for_each_panel<Panel, 16, 8, 6, 4, 2, 1>(0, args.columns, args, runs);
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
  if (args.streams) {
    hwy::FlushStream();
  }
  if (args.finish.activation == MGG_ELU) {
    for (int64_t i = args.runs[runs.begin].first_segment; i < args.runs[runs.end].first_segment;
         ++i) {
      finish_elu(args.finish, args.output[args.segments[i].row], args.columns);
    }
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
