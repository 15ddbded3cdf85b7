// The edges that attention works on at a time.
#pragma once

#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

// A row's neighbours of all kinds, and the row itself in the first pass, a batch at a time.
class NeighbourBatch {
 public:
  static constexpr int64_t kMostEdges = 32;

  // `used` are the floats of a neighbour's row that are worth prefetching.
  NeighbourBatch(const AttentionArgs& args, RowRange used)
      : args_(args), used_{used.begin / kLineFloats * kLineFloats, used.end} {}

  // False if the row has no edges in this pass.
  HWY_INLINE bool start(int64_t row) {
    row_ = row;
    kind_ = taken_ = size_ = 0;
    if (args_.first_pass) {
      upcoming_[size_] = args_.own[row + 2];
      rows_[size_++] = args_.own[row];
    }
    if (args_.dropout.ids != nullptr) {
      own_id_ = args_.dropout.ids[args_.first_own_slot + row];
      own_key_ = random::node_key(args_.dropout.key, own_id_);
      keys_[0] = random::in_edge_key(own_key_, own_id_, 0);
    }
    return fill();
  }

  HWY_INLINE bool next() {
    size_ = 0;
    return kind_ < args_.neighbour_kinds && fill();
  }

  [[nodiscard]] int64_t size() const { return size_; }
  [[nodiscard]] const float* operator[](int64_t edge) const { return rows_[edge]; }

  // Fetches the row that comes a batch after this edge's, also if it is for a later row.
  HWY_INLINE void prefetch_after(int64_t edge) const {
    for (int64_t column = used_.begin; column < used_.end; column += kLineFloats) {
      __builtin_prefetch(upcoming_[edge] + column);
    }
  }

  // The edges' keys for dropout.
  [[nodiscard]] const uint64_t* keys() const { return keys_; }

 private:
  HWY_NOINLINE bool fill() {
    for (; kind_ < args_.neighbour_kinds; ++kind_, taken_ = 0) {
      const Neighbours& kind = args_.neighbours[kind_];
      const int64_t first = kind.lists.offsets[row_] + taken_;
      const int64_t left = kind.lists.offsets[row_ + 1] - first;
      const int64_t count = std::min(left, kMostEdges - size_);
      add_rows(kind, first, count);
      if (args_.dropout.ids != nullptr && count > 0) {
        args_.transposed ? add_keys<true>(kind, first, count) : add_keys<false>(kind, first, count);
      }
      size_ += count;
      taken_ += count;
      if (count < left) {
        break;
      }
    }
    return size_ > 0;
  }

  HWY_INLINE void add_rows(const Neighbours& kind, int64_t first, int64_t count) {
    const int64_t stride = args_.own.stride;
    const float* const rows = kind.rows;
    const uint32_t* const sources = kind.lists.sources + first;
    const int64_t ahead = std::min(kMostEdges, kind.edges - first - count);
    for (int64_t i = 0, edge = size_; i < count; ++i, ++edge) {
      rows_[edge] = rows + sources[i] * stride;
      upcoming_[edge] = rows + sources[i + ahead] * stride;
    }
  }

  template <bool kTransposed>
  HWY_INLINE void add_keys(const Neighbours& kind, int64_t first, int64_t count) {
    const uint32_t* const sources = kind.lists.sources + first;
    const uint32_t* repeats =
        kind.repeats == nullptr ? count_repeats(sources, count) : kind.repeats + first;
    const uint32_t* const ids = args_.dropout.ids + kind.first_slot;
    const uint32_t* const slots = kind.slots;
    const uint32_t own = own_id_;
    const uint64_t key = kTransposed ? args_.dropout.key : own_key_;
    uint64_t* const keys = keys_ + size_;
    for (int64_t i = 0; i < count; ++i) {
      const uint32_t other = ids[slots == nullptr ? sources[i] : slots[sources[i]]];
      keys[i] = kTransposed ? random::edge_key(key, own, other, repeats[i])
                            : random::in_edge_key(key, other, repeats[i]);
    }
  }

  // Most graphs have no repeated edge, which one quick comparison shows.
  HWY_INLINE const uint32_t* count_repeats(const uint32_t* sources, int64_t count) {
    static constexpr uint32_t kNone[kMostEdges] = {};
    const uint32_t* const end = sources + count;
    if (std::adjacent_find(taken_ == 0 ? sources : sources - 1, end) == end) {
      repeat_ = 0;
      return kNone;
    }
    for (int64_t i = 0; i < count; ++i) {
      repeats_[i] = repeat_ = taken_ + i > 0 && sources[i] == sources[i - 1] ? repeat_ + 1 : 0;
    }
    return repeats_;
  }

  const AttentionArgs& args_;
  RowRange used_;
  int64_t row_ = 0;
  uint32_t own_id_ = 0;
  uint64_t own_key_ = 0;
  int64_t kind_ = 0;
  int64_t taken_ = 0;  // of this kind's list
  uint32_t repeat_ = 0;
  int64_t size_ = 0;
  const float* rows_[kMostEdges] = {};
  const float* upcoming_[kMostEdges] = {};
  uint32_t repeats_[kMostEdges] = {};
  uint64_t keys_[kMostEdges] = {};
};

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
