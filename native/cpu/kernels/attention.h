// Attention with an online softmax. Nothing is stored per edge: the backward pass finds each weight
// again from the two rows and the target's log-sum.
#pragma once

#include "cpu/kernels/attention_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

inline void pack_heads(const AttentionArgs& args, float* row, float* packed) {
  if (args.by_column) {
    transpose<false>({row, args.head_width}, args.heads, args.head_width, {packed, args.heads});
  } else {
    copy_floats(row, args.heads * args.head_width, packed);
  }
}

// As a target, a skipped row gives its edges no weight and its sources no gradient.
inline void publish_without_gradient(const AttentionArgs& args, int64_t row) {
  const AttentionRow& layout = args.layout;
  float* own = args.own[row];
  std::fill(own + (args.sources.has(row) ? layout.log_sum : 0), own + layout.floats, 0.0F);
  std::fill_n(own + layout.log_sum, args.heads, kInfinity);
}

template <typename Way>
void publish_rows(const AttentionArgs args, RowRange rows, float* scratch) {
  const AttentionRow& layout = args.layout;
  const bool backward = args.output_gradient.data != nullptr;
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    const bool has_gradient = backward && args.targets.has(row);
    if (backward && !has_gradient) {
      publish_without_gradient(args, row);
    }
    if (!args.sources.has(row)) {
      continue;
    }
    pack_heads(args, args.input[row], args.own[row]);
    if (has_gradient) {
      pack_heads(args, args.output_gradient[row], args.own[row] + layout.gradient);
      pack_heads(args, args.output[row], scratch);
    }
    for (int64_t head = 0; head < args.heads; head += Way::kHeads) {
      const Way way(args, head);
      // A tensor's own row spares the wait for the stores above, where it has the same form.
      const float* z = args.by_column ? args.own[row] : args.input[row];
      if (args.score == MGG_SCORE_ADDITIVE) {
        way.write(way.dot(args.source_vector, z), args.own[row] + layout.source_score);
        way.write(way.dot(args.target_vector, z), args.own[row] + layout.target_score);
      }
      if (has_gradient) {
        way.write(way.read(args.log_sums[row]), args.own[row] + layout.log_sum);
        way.write(args.by_column ? way.dot(args.own[row] + layout.gradient, scratch)
                                 : way.dot(args.output_gradient[row], args.output[row]),
                  args.own[row] + layout.mean_gradient);
      }
    }
  }
}

// The scores of a batch of edges, the same in both passes to the last bit.
template <typename Way>
class Scores {
 public:
  HWY_INLINE Scores(const AttentionArgs& args, const Lanes<Way>& lanes, const NeighbourBatch& batch,
                    const float* own, float* items)
      : items_(items) {
    if (args.score == MGG_SCORE_DOT) {
      lanes.dots(own, batch, 0, items);
      own_ = zero();
      rising_ = falling_ = splat(1 / std::sqrt(static_cast<float>(args.head_width)));
    } else {
      const AttentionRow& layout = args.layout;
      lanes.gather(batch, args.transposed ? layout.target_score : layout.source_score, items);
      own_ = lanes.read(own + (args.transposed ? layout.source_score : layout.target_score));
      rising_ = splat(1);
      falling_ = splat(kLeakySlope);
    }
  }

  struct Score {
    Floats value;
    Floats slope;
  };

  HWY_INLINE Score operator[](int64_t item) const {
    const Floats raw = hn::Add(load(items_ + item * kLanes), own_);
    const Floats slope = hn::IfThenElse(hn::Gt(raw, zero()), rising_, falling_);
    return {hn::Mul(raw, slope), slope};
  }

 private:
  static constexpr float kLeakySlope = 0.2F;

  const float* items_;
  Floats own_;
  Floats rising_;
  Floats falling_;
};

using Items = float[NeighbourBatch::kMostEdges * kLanes];

// Long chains of steps run faster as short loops, whose constants all stay in registers.
template <typename Way>
HWY_NOINLINE void apply_dropout(const Dropout dropout, const Way way, const NeighbourBatch& batch,
                                const float* weights, float* kept) {
  for (int64_t item = 0, items = Way::items(batch); item < items; ++item) {
    const Floats weight = hn::Mul(load(weights + item * kLanes), splat(dropout.scale));
    store(hn::IfThenZeroElse(way.dropped(dropout, batch, item), weight), kept + item * kLanes);
  }
}

// Replaces each exponent by its power, and returns their sum.
template <typename Way>
HWY_NOINLINE Floats exponentiate(const NeighbourBatch& batch, Floats shift, float* values) {
  Floats sum = zero();
  for (int64_t item = 0, items = Way::items(batch); item < items; ++item) {
    Way::prefetch_after(batch, item);
    const Floats power = exponential(hn::Sub(load(values + item * kLanes), shift));
    sum = hn::Add(sum, power);
    store(power, values + item * kLanes);
  }
  return sum;
}

template <typename Way>
void attend_heads(const AttentionArgs& args, int64_t head, RowRange rows, float* sums) {
  const Lanes<Way> lanes(args, head);
  const Dropout dropout = args.dropout;
  NeighbourBatch batch(args, {0, args.layout.target_score});
  HWY_ALIGN Items weights = {};
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    if (!args.targets.has(row) || !batch.start(row)) {
      continue;
    }
    // An earlier pass left a softmax whose highest score is its log-sum and whose total is 1.
    lanes.start_sums(args.first_pass ? nullptr : args.output[row], sums);
    Floats highest = args.first_pass ? splat(-kInfinity) : lanes.read(args.log_sums[row]);
    Floats total = splat(args.first_pass ? 0 : 1);
    bool has_sums = !args.first_pass;
    do {
      const int64_t items = Way::items(batch);
      const Scores<Way> scores(args, lanes, batch, args.own[row], weights);
      const Floats before = highest;
      for (int64_t item = 0; item < items; ++item) {
        const Floats score = Way::or_else(batch, item, scores[item].value, splat(-kInfinity));
        highest = hn::Max(highest, score);
        store(score, weights + item * kLanes);
      }
      highest = Way::max_over_edges(highest);
      if (std::exchange(has_sums, true)) {
        const Floats shrinkage = exponential(hn::Sub(before, highest));
        lanes.scale(shrinkage, sums);
        total = hn::Mul(shrinkage, total);
      }
      total = hn::Add(total, Way::sum_over_edges(exponentiate<Way>(batch, highest, weights)));
      if (dropout.ids != nullptr) {
        apply_dropout<Way>(dropout, lanes, batch, weights, weights);
      }
      lanes.add_rows(weights, batch, 0, sums);
    } while (batch.next());
    lanes.scale(hn::Div(splat(1), total), sums);
    lanes.write_sums(sums, args.output[row]);
    lanes.write(hn::Add(highest, hn::Log(kFloats, total)), args.log_sums[row]);
  }
}

// Pulls what a row gets as the target of its edges or, if transposed, as their source.
template <typename Way>
class AttentionGradient {
 public:
  AttentionGradient(const AttentionArgs& args, int64_t head, float* scratch)
      : args_(args),
        lanes_(args, head),
        batch_(args, used_floats(args)),
        sums_(scratch),
        vector_sums_(scratch + lanes_.vectors() * kLanes) {}

  void run(RowRange rows, float* vector_gradient) {
    lanes_.start_sums(nullptr, vector_sums_);
    for (int64_t row = rows.begin; row < rows.end; ++row) {
      if ((args_.transposed ? args_.sources : args_.targets).has(row) && batch_.start(row)) {
        pull(row);
      }
    }
    lanes_.write_sums(vector_sums_, vector_gradient);
  }

 private:
  static RowRange used_floats(const AttentionArgs& args) {
    if (!args.transposed) {
      return {0, args.layout.target_score};
    }
    return {args.score == MGG_SCORE_DOT ? 0 : args.layout.target_score, args.layout.floats};
  }

  HWY_INLINE void pull(int64_t row) {
    const float* own = args_.own[row];
    const bool overwrites = args_.first_pass && !(args_.transposed && args_.targets.has(row));
    lanes_.start_sums(overwrites ? nullptr : args_.input_gradient[row], sums_);
    Floats score_sum = zero();
    do {
      score_sum = hn::Add(score_sum, differentiate(own));
      if (args_.score == MGG_SCORE_DOT) {
        lanes_.add_rows(gradients_, batch_, 0, sums_);
      }
      if (args_.transposed) {
        lanes_.add_rows(kept(), batch_, args_.layout.gradient, sums_);
      }
    } while (batch_.next());
    if (args_.score == MGG_SCORE_ADDITIVE) {
      score_sum = Way::sum_over_edges(score_sum);
      lanes_.add_row(score_sum, args_.transposed ? args_.source_vector : args_.target_vector,
                     sums_);
      lanes_.add_row(score_sum, own, vector_sums_);
    }
    lanes_.write_sums(sums_, args_.input_gradient[row]);
  }

  // Leaves the weights after dropout and the gradients of the scores, and returns the latter's sum.
  HWY_INLINE Floats differentiate(const float* own) {
    const AttentionRow& layout = args_.layout;
    const bool transposed = args_.transposed;
    const int64_t floats = Way::items(batch_) * kLanes;
    const Scores<Way> scores(args_, lanes_, batch_, own, scores_);
    lanes_.dots(transposed ? own : own + layout.gradient, batch_, transposed ? layout.gradient : 0,
                gradients_);
    if (transposed) {
      lanes_.gather(batch_, layout.log_sum, weights_);
      lanes_.gather(batch_, layout.mean_gradient, means_);
    }
    const Floats own_log_sum = lanes_.read(own + layout.log_sum);
    for (int64_t at = 0; at < floats; at += kLanes) {
      const auto [score, slope] = scores[at / kLanes];
      store(hn::Sub(score, transposed ? load(weights_ + at) : own_log_sum), weights_ + at);
      store(slope, scores_ + at);
    }
    exponentiate<Way>(batch_, zero(), weights_);
    if (args_.dropout.ids != nullptr) {
      apply_dropout<Way>(args_.dropout, lanes_, batch_, weights_, kept_);
    }
    const Floats own_mean = lanes_.read(own + layout.mean_gradient);
    const float* kept = this->kept();
    Floats sum = zero();
    for (int64_t at = 0; at < floats; at += kLanes) {
      const Floats mean = hn::Mul(load(weights_ + at), transposed ? load(means_ + at) : own_mean);
      const Floats excess = hn::MulSub(load(kept + at), load(gradients_ + at), mean);
      const Floats gradient =
          Way::or_else(batch_, at / kLanes, hn::Mul(load(scores_ + at), excess), zero());
      sum = hn::Add(sum, gradient);
      store(gradient, gradients_ + at);
    }
    return sum;
  }

  [[nodiscard]] const float* kept() const {
    return args_.dropout.ids == nullptr ? weights_ : kept_;
  }

  const AttentionArgs& args_;
  const Lanes<Way> lanes_;
  NeighbourBatch batch_;
  float* sums_;
  float* vector_sums_;
  HWY_ALIGN Items weights_ = {};
  HWY_ALIGN Items gradients_ = {};
  HWY_ALIGN Items kept_ = {};
  HWY_ALIGN Items scores_ = {};  // and then their slopes
  HWY_ALIGN Items means_ = {};
};

template <typename Way>
void attend_all_heads(const AttentionArgs args, RowRange rows, float* scratch,
                      float* vector_gradient) {
  for (int64_t head = 0; head < args.heads; head += Way::kHeads) {
    if (args.output_gradient.data == nullptr) {
      attend_heads<Way>(args, head, rows, scratch);
    } else {
      AttentionGradient<Way>(args, head, scratch).run(rows, vector_gradient);
    }
  }
}

inline void publish_attention(const AttentionArgs& args, RowRange rows, float* scratch) {
  args.by_column ? publish_rows<LanePerHead>(args, rows, scratch)
                 : publish_rows<LanePerEdge>(args, rows, scratch);
}

inline void attend(const AttentionArgs& args, RowRange rows, float* scratch,
                   float* vector_gradient) {
  args.by_column ? attend_all_heads<LanePerHead>(args, rows, scratch, vector_gradient)
                 : attend_all_heads<LanePerEdge>(args, rows, scratch, vector_gradient);
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
