// What attention's forward and backward kernels share: batches of neighbours, and arithmetic head
// by head.
#pragma once

#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

constexpr float kLeakySlope = 0.2F;

HWY_INLINE Floats leaky_slope(Floats score) {
  return hn::IfThenElse(hn::Gt(score, zero()), splat(1), splat(kLeakySlope));
}

// A row's neighbours of all kinds, and the row itself in the first pass, a batch at a time.
class NeighbourBatch {
 public:
  HWY_INLINE NeighbourBatch(const AttentionArgs& args, int64_t row) : args_(args), row_(row) {}

  HWY_INLINE bool next() {
    size_ = 0;
    if (args_.first_pass && !started_) {
      add(args_.own[row_], args_.first_own_slot + row_, 0);
    }
    started_ = true;
    for (; kind_ < args_.neighbour_kinds; ++kind_, taken_ = 0) {
      const Neighbours& kind = args_.neighbours[kind_];
      const int64_t first = kind.lists.offsets[row_];
      for (int64_t edge = first + taken_; edge < kind.lists.offsets[row_ + 1]; ++edge) {
        if (size_ == kAttentionBatch) {
          taken_ = edge - first;
          return true;
        }
        const uint32_t source = kind.lists.sources[edge];
        repeat_ = edge > first && source == kind.lists.sources[edge - 1] ? repeat_ + 1 : 0;
        add(kind.rows + source * args_.own.stride,
            kind.slots == nullptr ? kind.first_slot + source : kind.slots[source],
            kind.repeats == nullptr ? repeat_ : kind.repeats[edge]);
      }
    }
    return size_ > 0;
  }

  [[nodiscard]] int64_t size() const { return size_; }
  [[nodiscard]] const float* operator[](int64_t edge) const { return rows_[edge]; }

  // What dropout makes of an edge's weights, for the heads from `head` on.
  [[nodiscard]] HWY_INLINE Floats after_dropout(Floats weights, int64_t edge, int64_t head) const {
    if (args_.dropout.ids == nullptr) {
      return weights;
    }
    return hn::IfThenZeroElse(DropoutDraws(args_.dropout, keys_[edge]).dropped_from(head),
                              hn::Mul(weights, splat(args_.dropout.scale)));
  }

 private:
  HWY_INLINE void add(const float* neighbour, int64_t slot, uint32_t repeat) {
    for (int64_t i = 0; i < args_.layout.floats; i += kCacheLine / sizeof(float)) {
      __builtin_prefetch(neighbour + i);
    }
    if (const uint32_t* ids = args_.dropout.ids; ids != nullptr) {
      const uint32_t mine = ids[args_.first_own_slot + row_];
      keys_[size_] = args_.transposed
                         ? random::edge_key(args_.dropout.key, mine, ids[slot], repeat)
                         : random::edge_key(args_.dropout.key, ids[slot], mine, repeat);
    }
    rows_[size_++] = neighbour;
  }

  const AttentionArgs& args_;
  int64_t row_;
  bool started_ = false;
  int64_t kind_ = 0;
  int64_t taken_ = 0;
  uint32_t repeat_ = 0;
  int64_t size_ = 0;
  const float* rows_[kAttentionBatch];
  uint64_t keys_[kAttentionBatch];
};

// Heads have any width, so a vector loaded from a row may reach into what follows the head. Sums
// are therefore kept "spread", with each head on whole vectors of its own.
class Heads {
 public:
  HWY_INLINE explicit Heads(const AttentionArgs& args)
      : count_(args.heads),
        width_(args.head_width),
        spread_(round_up(width_, kLanes)),
        last_vector_(first_lanes(width_ - (spread_ - kLanes))) {}

  // Of an array with a number per head.
  [[nodiscard]] int64_t per_head_floats() const { return round_up(count_, kLanes); }
  [[nodiscard]] int64_t spread_floats() const { return count_ * spread_; }

  [[nodiscard]] HWY_INLINE float dot_scale() const {
    return 1 / std::sqrt(static_cast<float>(width_));
  }

  // Reads numbers that are stored without padding.
  [[nodiscard]] HWY_INLINE Floats per_head(const float* numbers, int64_t head) const {
    return hn::IfThenElseZero(first_lanes(count_ - head), load(numbers + head));
  }

  HWY_INLINE void dots(const float* left, const float* right, float* products) const {
    for (int64_t head = 0; head < count_; ++head, left += width_, right += width_) {
      const int64_t last = spread_ - kLanes;
      Floats sums =
          hn::IfThenElseZero(last_vector_, hn::Mul(load(left + last), load(right + last)));
      for (int64_t i = 0; i < last; i += kLanes) {
        sums = hn::MulAdd(load(left + i), load(right + i), sums);
      }
      products[head] = lane_sum(sums);
    }
  }

  HWY_INLINE void add_weighted(const float* weights, const float* row, float* sums) const {
    for (int64_t i = 0; i < spread_; i += kLanes) {
      for (int64_t head = 0; head < count_; ++head) {
        float* to = sums + head * spread_ + i;
        store(hn::MulAdd(splat(weights[head]), load(row + head * width_ + i), load(to)), to);
      }
    }
  }

  HWY_INLINE void scale(const float* factors, float* sums) const {
    for (int64_t i = 0; i < spread_; i += kLanes) {
      for (int64_t head = 0; head < count_; ++head) {
        float* to = sums + head * spread_ + i;
        store(hn::Mul(splat(factors[head]), load(to)), to);
      }
    }
  }

  // Starts sums from a row, or from zero without one.
  HWY_INLINE void spread(const float* row, float* sums) const {
    for (int64_t i = 0; i < spread_; i += kLanes) {
      for (int64_t head = 0; head < count_; ++head) {
        store(row == nullptr ? zero() : load(row + head * width_ + i), sums + head * spread_ + i);
      }
    }
  }

  HWY_INLINE void join(const float* sums, float* row) const {
    if (spread_ == width_) {
      for (int64_t i = 0; i < spread_floats(); i += kLanes) {
        store(load(sums + i), row + i);
      }
      return;
    }
    for (int64_t head = 0; head < count_; ++head) {
      std::copy_n(sums + head * spread_, width_, row + head * width_);
    }
  }

 private:
  int64_t count_;
  int64_t width_;
  int64_t spread_;
  Mask last_vector_;
};

// Hands out consecutive parts of a thread's scratch, zeroed so that idle lanes hold tame numbers.
class ScratchParts {
 public:
  explicit ScratchParts(float* scratch) : next_(scratch) {}

  Matrix rows(int64_t count, int64_t floats) {
    const Matrix part{next_, floats};
    next_ = std::fill_n(next_, count * floats, 0.0F);
    return part;
  }
  float* floats(int64_t count) { return rows(1, count).data; }

 private:
  float* next_;
};

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
