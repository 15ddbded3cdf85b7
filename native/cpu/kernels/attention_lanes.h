// Two ways to fill vectors with attention's numbers, of which there is one per edge and head. Each
// covers some of the heads, holds a batch's numbers as a few vectors ("items"), and holds a sum of
// rows as `vectors()` vectors. Lanes beyond the last head or column are computed and ignored.
#pragma once

#include <cstring>

#include "cpu/kernels/attention_batch.h"
#include "cpu/kernels/transpose.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

// Touches nothing beyond either range.
HWY_INLINE void copy_floats(const float* from, int64_t count, float* to) {
  int64_t i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    store(load(from + i), to + i);
  }
  MGG_UNROLL
  for (int rest = 1; rest < kLanes; ++rest, ++i) {
    if (i == count) {
      break;
    }
    to[i] = from[i];
  }
}

// A lane per head, on rows that are published column by column. Nothing crosses lanes.
class LanePerHead {
 public:
  static constexpr int64_t kHeads = kLanes;

  LanePerHead(const AttentionArgs& args, int64_t first_head)
      : head_(first_head),
        heads_(std::min(kHeads, args.heads - first_head)),
        all_heads_(args.heads),
        width_(args.head_width) {}

  [[nodiscard]] int64_t vectors() const { return width_; }
  [[nodiscard]] int64_t first_float() const { return head_; }
  [[nodiscard]] int64_t vector_step() const { return all_heads_; }

  static int64_t items(const NeighbourBatch& batch) { return batch.size(); }
  static HWY_INLINE void prefetch_after(const NeighbourBatch& batch, int64_t item) {
    batch.prefetch_after(item);
  }
  static HWY_INLINE Floats or_else(const NeighbourBatch&, int64_t, Floats item, Floats) {
    return item;
  }
  static HWY_INLINE Floats of_edge(const float* items, int64_t edge) {
    return load(items + edge * kLanes);
  }
  static HWY_INLINE Floats sum_over_edges(Floats item) { return item; }
  static HWY_INLINE Floats max_over_edges(Floats item) { return item; }

  // `numbers` has one for each of all heads.
  [[nodiscard]] HWY_INLINE Floats read(const float* numbers) const { return load(numbers + head_); }
  HWY_INLINE void write(Floats value, float* numbers) const {
    float lanes[kLanes];
    store(value, lanes);
    copy_floats(lanes, heads_, numbers + head_);
  }

  static HWY_INLINE void put(Floats value, int64_t edge, float* items) {
    store(value, items + edge * kLanes);
  }

  // Of two published rows.
  [[nodiscard]] HWY_INLINE Floats dot(const float* left, const float* right) const {
    Floats sum = zero();
#pragma GCC unroll 4
    for (int64_t c = 0, i = head_; c < width_; ++c, i += all_heads_) {
      sum = hn::MulAdd(load(left + i), load(right + i), sum);
    }
    return sum;
  }

  // Of `own` with each edge's row from `offset` on.
  HWY_INLINE void dots(const float* own, const NeighbourBatch& batch, int64_t offset,
                       float* items) const {
    for_each_panel<DotPanel, 8, 2, 1>(0, width_ * kLanes, *this, own, batch, offset, items);
  }

  [[nodiscard]] HWY_INLINE Mask dropped(const Dropout& dropout, const NeighbourBatch& batch,
                                        int64_t item) const {
    const uint64_t key = batch.keys()[item];
    return DropoutDraws(dropout, splat_word(static_cast<uint32_t>(key)),
                        splat_word(static_cast<uint32_t>(key >> 32U)))
        .dropped_from(head_);
  }

  // Between sums and the rows of tensors.
  HWY_INLINE void read_sums(float* row, float* sums) const {
    transpose<false>({row + head_ * width_, width_}, heads_, width_, {sums, kLanes});
  }
  HWY_INLINE void write_sums(float* sums, float* row) const {
    transpose<false>({sums, kLanes}, width_, heads_, {row + head_ * width_, width_});
  }

 private:
  // Holds kVectors of `own` in registers.
  template <int kVectors>
  struct DotPanel {
    HWY_NOINLINE static void run(int64_t column, const LanePerHead& way, const float* own,
                                 const NeighbourBatch& batch, int64_t offset, float* items) {
      const int64_t step = way.all_heads_;
      const int64_t first = way.head_ + column / kLanes * step;
      Floats left[kVectors];
      MGG_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        left[v] = load(own + first + v * step);
      }
      for (int64_t edge = 0, edges = batch.size(); edge < edges; ++edge) {
        const float* row = batch[edge] + offset + first;
        Floats sums[2] = {column == 0 ? zero() : of_edge(items, edge), zero()};
        MGG_UNROLL
        for (int v = 0; v < kVectors; ++v) {
          sums[v % 2] = hn::MulAdd(left[v], load(row + v * step), sums[v % 2]);
        }
        put(hn::Add(sums[0], sums[1]), edge, items);
      }
    }
  };

  int64_t head_;
  int64_t heads_;
  int64_t all_heads_;
  int64_t width_;
};

// A lane per edge, for one head.
class LanePerEdge {
 public:
  static constexpr int64_t kHeads = 1;

  HWY_INLINE LanePerEdge(const AttentionArgs& args, int64_t head)
      : head_(head),
        width_(args.head_width),
        vectors_(divide_up(width_, kLanes)),
        last_vector_(first_lanes(width_ - (vectors_ - 1) * kLanes)) {}

  [[nodiscard]] int64_t vectors() const { return vectors_; }
  [[nodiscard]] int64_t first_float() const { return head_ * width_; }
  static int64_t vector_step() { return kLanes; }

  static int64_t items(const NeighbourBatch& batch) { return divide_up(batch.size(), kLanes); }
  static HWY_INLINE void prefetch_after(const NeighbourBatch& batch, int64_t item) {
    const int64_t end = std::min(batch.size(), (item + 1) * kLanes);
    for (int64_t edge = item * kLanes; edge < end; ++edge) {
      batch.prefetch_after(edge);
    }
  }

  // `filler` in the lanes beyond the last edge.
  static HWY_INLINE Floats or_else(const NeighbourBatch& batch, int64_t index, Floats item,
                                   Floats filler) {
    return hn::IfThenElse(first_lanes(batch.size() - index * kLanes), item, filler);
  }
  static HWY_INLINE Floats of_edge(const float* items, int64_t edge) { return splat(items[edge]); }
  static HWY_INLINE Floats sum_over_edges(Floats item) { return hn::SumOfLanes(kFloats, item); }
  static HWY_INLINE Floats max_over_edges(Floats item) { return hn::MaxOfLanes(kFloats, item); }

  [[nodiscard]] HWY_INLINE Floats read(const float* numbers) const { return splat(numbers[head_]); }
  HWY_INLINE void write(Floats value, float* numbers) const { numbers[head_] = hn::GetLane(value); }

  static HWY_INLINE void put(Floats value, int64_t edge, float* items) {
    items[edge] = hn::GetLane(value);
  }

  [[nodiscard]] HWY_INLINE Floats dot(const float* left, const float* right) const {
    const int64_t last = first_float() + (vectors_ - 1) * kLanes;
    Floats sums = hn::IfThenElseZero(last_vector_, hn::Mul(load(left + last), load(right + last)));
    for (int64_t i = first_float(); i < last; i += kLanes) {
      sums = hn::MulAdd(load(left + i), load(right + i), sums);
    }
    return hn::SumOfLanes(kFloats, sums);
  }

  // Narrow heads go column by column, since adding up lanes is slow.
  HWY_INLINE void dots(const float* own, const NeighbourBatch& batch, int64_t offset,
                       float* items) const {
    const LanePerEdge way = *this;  // A copy, which no store can change.
    const int64_t edges = batch.size();
    if (way.width_ > kNarrowHead) {
      for (int64_t edge = 0; edge < edges; ++edge) {
        put(way.dot(own, batch[edge] + offset), edge, items);
      }
      return;
    }
    std::fill_n(items, NeighbourBatch::kMostEdges, 0.0F);
    for (int64_t column = way.first_float(); column < way.first_float() + way.width_; ++column) {
      const float left = own[column];
      for (int64_t edge = 0; edge < edges; ++edge) {
        items[edge] += left * batch[edge][offset + column];
      }
    }
  }

  [[nodiscard]] HWY_INLINE Mask dropped(const Dropout& dropout, const NeighbourBatch& batch,
                                        int64_t item) const {
    uint32_t halves[2 * kLanes];
    std::memcpy(halves, batch.keys() + item * kLanes, sizeof halves);
    Words low;
    Words high;
    hn::LoadInterleaved2(kWords, halves, low, high);
    return DropoutDraws(dropout, low, high).dropped(splat_word(head_));
  }

  HWY_INLINE void read_sums(const float* row, float* sums) const {
    for (int64_t i = 0; i < width_; i += kLanes) {
      store(load(row + first_float() + i), sums + i);
    }
  }
  HWY_INLINE void write_sums(const float* sums, float* row) const {
    copy_floats(sums, width_, row + first_float());
  }

 private:
  static constexpr int64_t kNarrowHead = 3;

  int64_t head_;
  int64_t width_;
  int64_t vectors_;
  Mask last_vector_;
};

// What both ways do alike. An offset is that of a field in the published rows.
template <typename Way>
class Lanes : public Way {
 public:
  HWY_INLINE Lanes(const AttentionArgs& args, int64_t head) : Way(args, head) {}

  HWY_INLINE void gather(const NeighbourBatch& batch, int64_t offset, float* items) const {
    for (int64_t edge = 0, edges = batch.size(); edge < edges; ++edge) {
      Way::put(Way::read(batch[edge] + offset), edge, items);
    }
  }

  HWY_INLINE void add_rows(const float* weights, const NeighbourBatch& batch, int64_t offset,
                           float* sums) const {
    for_each_panel<Panel, 8, 2, 1>(0, Way::vectors() * kLanes, *this, weights, batch, offset, sums);
  }

  HWY_INLINE void add_row(Floats weight, const float* row, float* sums) const {
    for (int64_t v = 0; v < Way::vectors(); ++v) {
      const Floats values = load(row + Way::first_float() + v * Way::vector_step());
      store(hn::MulAdd(weight, values, load(sums + v * kLanes)), sums + v * kLanes);
    }
  }

  HWY_INLINE void scale(Floats factor, float* sums) const {
    for (int64_t i = 0, end = Way::vectors() * kLanes; i < end; i += kLanes) {
      store(hn::Mul(factor, load(sums + i)), sums + i);
    }
  }

  // From a tensor's row, or from zero without one.
  HWY_INLINE void start_sums(float* row, float* sums) const {
    if (row != nullptr) {
      Way::read_sums(row, sums);
      return;
    }
    for (int64_t i = 0, end = Way::vectors() * kLanes; i < end; i += kLanes) {
      store(zero(), sums + i);
    }
  }

 private:
  template <int kVectors>
  struct Panel {
    HWY_INLINE static void run(int64_t column, const Way& way, const float* weights,
                               const NeighbourBatch& batch, int64_t offset, float* sums) {
      const int64_t step = way.vector_step();
      const int64_t first = offset + way.first_float() + column / kLanes * step;
      Floats panel[kVectors];
      clear<kVectors>(panel);
      for (int64_t edge = 0; edge < batch.size(); ++edge) {
        const Floats weight = Way::of_edge(weights, edge);
        const float* row = batch[edge] + first;
        MGG_UNROLL
        for (int v = 0; v < kVectors; ++v) {
          panel[v] = hn::MulAdd(weight, load(row + v * step), panel[v]);
        }
      }
      finish_and_store<kVectors>(panel, {nullptr, true}, sums, column);
    }
  };
};

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
