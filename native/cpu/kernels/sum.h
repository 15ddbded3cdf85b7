// Aggregation: adding published rows up.
#pragma once

#include "cpu/kernels/published_rows.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

// Sums kVectors of each row's columns in registers. A list is often only a few ids long, so what
// holds for a whole run is decided before its loop.
template <typename Id, typename Element, int kVectors, bool kWholeRows>
class SumPanel {
 public:
  static constexpr int kColumns = kVectors * kLanes;

  // Covers the columns that `columns` has, kColumns at a time.
  HWY_NOINLINE static void run(RowRange columns, const SumArgs& shared_args, RowRange runs) {
    const SumArgs args = shared_args;  // A copy, which no store can change.
    for (const Run* run = args.runs + runs.begin; run != args.runs + runs.end; ++run) {
      if (args.prefetch_distance > 0 && run[1].first_id + args.prefetch_distance <= args.id_count) {
        sum_run<true>(columns, args, run);
      } else {
        sum_run<false>(columns, args, run);
      }
    }
  }

 private:
  struct Rows {
    const std::byte* data;
    int64_t stride;
    HWY_INLINE const Element* operator[](int64_t row) const {
      return reinterpret_cast<const Element*>(
          data + row * (kWholeRows ? kColumns * sizeof(Element) : stride));
    }
  };

  template <typename Value>
  HWY_INLINE static void prefetch(const Value* row) {
    MGG_UNROLL
    for (size_t i = 0; i < kColumns; i += kCacheLine / sizeof(Value)) {
      __builtin_prefetch(row + i);
    }
  }

  template <bool kPrefetch>
  HWY_INLINE static void sum_run(RowRange columns, const SumArgs& args, const Run* run) {
    const bool only_stores = args.own == nullptr && args.target_scale == nullptr &&
                             args.finish.bias == nullptr && !args.finish.accumulate &&
                             args.finish.activation != MGG_RELU;
    const Id* next_ids = static_cast<const Id*>(args.ids) + run->first_id;
    const uint32_t* next_uses = args.subtotal_uses + run->first_use;
    const Segment* end = args.segments + run[1].first_segment;
    for (const Segment* segment = args.segments + run->first_segment; segment != end; ++segment) {
      const int64_t row = segment->row;
      const Id* ids = std::exchange(next_ids, next_ids + segment->count);
      const uint32_t* uses = std::exchange(next_uses, next_uses + segment->subtotals);
      if (!args.rows.has(row)) {
        continue;
      }
      int64_t column = kWholeRows ? 0 : columns.begin;
      do {
        // Segments are sorted by length, so the processor cannot guess the next row.
        if (kPrefetch && !args.streams) {
          prefetch(args.output[segment[kLookAhead].row] + column);
        }
        Floats sums[kVectors];
        clear<kVectors>(sums);
        add_list<kPrefetch>({args.sources + column * sizeof(Element), args.source_stride}, ids,
                            next_ids, args.prefetch_distance, sums);
        put_in_order<kVectors, Element>(sums);
        for (const uint32_t* use = uses; use != next_uses; ++use) {
          prefetch(args.subtotals[use[kLookAhead]] + column);
          add_row<kVectors>(args.subtotals[*use] + column, sums);
        }
        if (only_stores) {
          finish_and_store<kVectors>(sums, {}, args.output[row], column, args.streams);
        } else {
          finish_row(args, segment, column, sums);
        }
        column += kColumns;
      } while (kVectors >= 8 && column < columns.end);
    }
  }

  template <bool kPrefetch>
  HWY_INLINE static void add_list(Rows sources, const Id* ids, const Id* end, int64_t ahead,
                                  Floats* sums) {
    // Narrow rows go in groups, or each addition would wait for the one before it.
    if constexpr (kVectors <= 2) {
      for (; end - ids >= 4; ids += 4) {
        add_group<4, kPrefetch>(sources, ids, ahead, sums);
      }
    } else if constexpr (kVectors <= 4) {
      for (; end - ids >= 2; ids += 2) {
        add_group<2, kPrefetch>(sources, ids, ahead, sums);
      }
    }
    for (; ids != end; ++ids) {
      add_group<1, kPrefetch>(sources, ids, ahead, sums);
    }
  }

  template <int kRows, bool kPrefetch>
  HWY_INLINE static void add_group(Rows sources, const Id* ids, int64_t ahead, Floats* sums) {
    const Element* rows[kRows];
    MGG_UNROLL
    for (int r = 0; r < kRows; ++r) {
      if constexpr (kPrefetch) {
        prefetch(sources[ids[ahead + r]]);
      }
      rows[r] = sources[ids[r]];
    }
    MGG_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      Floats group = vector_of<kVectors>(rows[0], v);
      MGG_UNROLL
      for (int r = 1; r < kRows; ++r) {
        group = hn::Add(group, vector_of<kVectors>(rows[r], v));
      }
      sums[v] = hn::Add(sums[v], group);
    }
  }

  HWY_INLINE static void finish_row(const SumArgs& args, const Segment* segment, int64_t column,
                                    Floats* sums) {
    const int64_t row = segment->row;
    if (args.own != nullptr) {
      const Rows own{args.own + column * sizeof(Element), args.source_stride};
      prefetch(own[segment[kLookAhead].row]);
      MGG_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        sums[v] = hn::MulAdd(splat(args.self_weight), load(own[row] + v * kLanes), sums[v]);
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

// Covers the columns from `column` on with panels, widest first. Those of 8 vectors or more take
// turns on each list, so that a row comes from memory in one piece.
template <typename Id, typename Element, int kVectors, int... kNarrower>
HWY_INLINE void sum_panels(int64_t column, const SumArgs& args, RowRange runs) {
  constexpr int64_t kColumns = kVectors * kLanes;
  // Narrow rows are added so quickly that multiplying by a variable stride would hold them up.
  if constexpr (kLanes >= 8 && kColumns <= 32) {
    if (args.columns == kColumns) {
      return SumPanel<Id, Element, kVectors, true>::run({0, kColumns}, args, runs);
    }
  }
  while (column + kColumns <= args.columns) {
    const int64_t end =
        kVectors >= 8 ? args.columns - (args.columns - column) % kColumns : column + kColumns;
    SumPanel<Id, Element, kVectors, false>::run({column, end}, args, runs);
    column = end;
  }
  if constexpr (sizeof...(kNarrower) > 0) {
    sum_panels<Id, Element, kNarrower...>(column, args, runs);
  }
}

template <typename Id, typename Element>
void sum_as(const SumArgs& args, RowRange runs) {
  if constexpr (kLanes == 16) {
    sum_panels<Id, Element, 8, 4, 3, 2, 1>(0, args, runs);
  } else if constexpr (kLanes == 8 && std::is_same_v<Element, float>) {
    // All sixteen registers, since a float is added straight from memory.
    sum_panels<Id, Element, 16, 8, 6, 4, 2, 1>(0, args, runs);
  } else if constexpr (kLanes == 8) {
    sum_panels<Id, Element, 8, 6, 4, 2, 1>(0, args, runs);
  } else if constexpr (kLanes == 4) {
    sum_panels<Id, Element, 8, 4, 2>(0, args, runs);
  } else {
    sum_panels<Id, Element, 8, 1>(0, args, runs);
  }
}

inline void sum(const SumArgs& args, RowRange runs) {
  if (args.narrow_ids) {
    args.bf16 ? sum_as<uint16_t, Bf16>(args, runs) : sum_as<uint16_t, float>(args, runs);
  } else {
    args.bf16 ? sum_as<uint32_t, Bf16>(args, runs) : sum_as<uint32_t, float>(args, runs);
  }
  if (args.streams) {
    hwy::FlushStream();
  }
  if (args.finish.activation == MGG_ELU) {
    for (int64_t i = args.runs[runs.begin].first_segment; i < args.runs[runs.end].first_segment;
         ++i) {
      if (const int64_t row = args.segments[i].row; args.rows.has(row)) {
        finish_elu(args.finish, args.output[row], args.columns);
      }
    }
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
