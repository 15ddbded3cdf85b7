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
      set_key(0, random::edge_key(args_.dropout.key, own_id_, own_id_, 0));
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

  // The halves of the edges' keys for dropout.
  [[nodiscard]] const uint32_t* low_keys() const { return low_keys_; }
  [[nodiscard]] const uint32_t* high_keys() const { return high_keys_; }

 private:
  static constexpr int64_t kLineFloats = kCacheLine / sizeof(float);

  HWY_NOINLINE bool fill() {
    for (; kind_ < args_.neighbour_kinds; ++kind_, taken_ = 0) {
      const Neighbours& kind = args_.neighbours[kind_];
      const int64_t first = kind.lists.offsets[row_] + taken_;
      const int64_t left = kind.lists.offsets[row_ + 1] - first;
      const int64_t count = std::min(left, kMostEdges - size_);
      add_rows(kind, first, count);
      if (args_.dropout.ids != nullptr) {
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
  HWY_INLINE void add_keys(const Neighbours kind, int64_t first, int64_t count) {
    const Dropout dropout = args_.dropout;
    const uint32_t own = own_id_;
    int64_t previous = taken_ == 0 ? -1 : int64_t{kind.lists.sources[first - 1]};
    uint32_t repeat = repeat_;
    for (int64_t i = 0; i < count; ++i) {
      const uint32_t source = kind.lists.sources[first + i];
      repeat =
          kind.repeats != nullptr ? kind.repeats[first + i] : (source == previous ? repeat + 1 : 0);
      previous = source;
      const uint32_t other =
          dropout.ids[kind.slots == nullptr ? kind.first_slot + source : kind.slots[source]];
      set_key(size_ + i, kTransposed ? random::edge_key(dropout.key, own, other, repeat)
                                     : random::edge_key(dropout.key, other, own, repeat));
    }
    repeat_ = repeat;
  }

  HWY_INLINE void set_key(int64_t edge, uint64_t key) {
    low_keys_[edge] = static_cast<uint32_t>(key);
    high_keys_[edge] = static_cast<uint32_t>(key >> 32U);
  }

  const AttentionArgs& args_;
  RowRange used_;
  int64_t row_ = 0;
  uint32_t own_id_ = 0;
  int64_t kind_ = 0;
  int64_t taken_ = 0;  // of this kind's list
  uint32_t repeat_ = 0;
  int64_t size_ = 0;
  const float* rows_[kMostEdges] = {};
  const float* upcoming_[kMostEdges] = {};
  uint32_t low_keys_[kMostEdges] = {};
  uint32_t high_keys_[kMostEdges] = {};
};

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
