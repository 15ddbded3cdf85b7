// Attention with an online softmax. Nothing is stored per edge: the backward pass finds each weight
// again from the two rows and the target's log-sum.
#pragma once

#include "cpu/kernels/attention_parts.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

inline void publish_attention(const AttentionArgs& args, RowRange rows) {
  const Heads heads(args);
  const int64_t width = args.heads * args.head_width;
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    float* out = args.own[row];
    std::copy_n(args.input[row], width, out);
    if (args.score == MGG_SCORE_ADDITIVE) {
      heads.dots(args.source_vector, args.input[row], out + args.layout.source_score);
      heads.dots(args.target_vector, args.input[row], out + args.layout.target_score);
    }
    if (args.output_gradient.data != nullptr) {
      std::copy_n(args.output_gradient[row], width, out + args.layout.gradient);
      std::copy_n(args.log_sums[row], args.heads, out + args.layout.log_sum);
      heads.dots(args.output_gradient[row], args.output[row], out + args.layout.mean_gradient);
    }
  }
}

// Before the leaky ReLU.
HWY_INLINE Floats additive_score(const AttentionArgs& args, const Heads& heads, const float* source,
                                 const float* target, int64_t head) {
  return hn::Add(heads.per_head(source + args.layout.source_score, head),
                 heads.per_head(target + args.layout.target_score, head));
}

class AttentionForward {
 public:
  AttentionForward(const AttentionArgs& args, ScratchParts scratch)
      : args_(args),
        heads_(args),
        sums_(scratch.floats(heads_.spread_floats())),
        highest_(scratch.floats(heads_.per_head_floats())),
        totals_(scratch.floats(heads_.per_head_floats())),
        factors_(scratch.floats(heads_.per_head_floats())),
        weights_(scratch.rows(kAttentionBatch, heads_.per_head_floats())) {}

  HWY_INLINE void attend(int64_t row) const {
    NeighbourBatch batch(args_, row);
    if (!batch.next()) {
      return;
    }
    start(row);
    do {
      score(batch, args_.own[row]);
      weigh(batch);
      heads_.scale(factors_, sums_);
      for (int64_t edge = 0; edge < batch.size(); ++edge) {
        heads_.add_weighted(weights_[edge], batch[edge], sums_);
      }
    } while (batch.next());
    finish(row);
  }

 private:
  // An earlier pass's result is a softmax whose highest score is its log-sum and whose total is 1.
  HWY_INLINE void start(int64_t row) const {
    const bool first = args_.first_pass;
    heads_.spread(first ? nullptr : args_.output[row], sums_);
    for (int64_t head = 0; head < args_.heads; head += kLanes) {
      store(first ? splat(-kInfinity) : heads_.per_head(args_.log_sums[row], head),
            highest_ + head);
      store(splat(first ? 0 : 1), totals_ + head);
    }
  }

  HWY_INLINE void score(const NeighbourBatch& batch, const float* own) const {
    for (int64_t edge = 0; edge < batch.size(); ++edge) {
      if (args_.score == MGG_SCORE_DOT) {
        heads_.dots(own, batch[edge], weights_[edge]);
        continue;
      }
      for (int64_t head = 0; head < args_.heads; head += kLanes) {
        const Floats score = additive_score(args_, heads_, batch[edge], own, head);
        store(hn::Mul(score, leaky_slope(score)), weights_[edge] + head);
      }
    }
    if (args_.score == MGG_SCORE_DOT) {
      const Floats scale = splat(heads_.dot_scale());
      for (int64_t i = 0; i < batch.size() * weights_.stride; i += kLanes) {
        store(hn::Mul(scale, load(weights_.data + i)), weights_.data + i);
      }
    }
  }

  // Turns scores into weights, and finds the factors by which the sums so far shrink.
  HWY_INLINE void weigh(const NeighbourBatch& batch) const {
    for (int64_t head = 0; head < args_.heads; head += kLanes) {
      Floats highest = load(highest_ + head);
      for (int64_t edge = 0; edge < batch.size(); ++edge) {
        highest = hn::Max(highest, load(weights_[edge] + head));
      }
      const Floats factor = exponential(hn::Sub(load(highest_ + head), highest));
      Floats total = zero();
      for (int64_t edge = 0; edge < batch.size(); ++edge) {
        const Floats weight = exponential(hn::Sub(load(weights_[edge] + head), highest));
        total = hn::Add(total, weight);
        store(batch.after_dropout(weight, edge, head), weights_[edge] + head);
      }
      store(factor, factors_ + head);
      store(highest, highest_ + head);
      store(hn::MulAdd(factor, load(totals_ + head), total), totals_ + head);
    }
  }

  HWY_INLINE void finish(int64_t row) const {
    for (int64_t head = 0; head < args_.heads; head += kLanes) {
      const Floats total = load(totals_ + head);
      store(hn::Div(splat(1), total), factors_ + head);
      add_to(hn::Log(kFloats, total), highest_ + head);
    }
    std::copy_n(highest_, args_.heads, args_.log_sums[row]);
    heads_.scale(factors_, sums_);
    heads_.join(sums_, args_.output[row]);
  }

  const AttentionArgs& args_;
  Heads heads_;
  float* sums_;
  float* highest_;
  float* totals_;
  float* factors_;
  Matrix weights_;
};

// Pulls what a row gets as the target of its edges or, if transposed, as their source.
class AttentionBackward {
 public:
  AttentionBackward(const AttentionArgs& args, ScratchParts scratch)
      : args_(args),
        heads_(args),
        sums_(scratch.floats(heads_.spread_floats())),
        vector_sums_(scratch.floats(heads_.spread_floats())),
        score_sums_(scratch.floats(heads_.per_head_floats())),
        weights_(scratch.rows(kAttentionBatch, heads_.per_head_floats())),
        gradients_(scratch.rows(kAttentionBatch, heads_.per_head_floats())) {}

  HWY_INLINE void pull(int64_t row) const {
    NeighbourBatch batch(args_, row);
    if (!batch.next()) {
      return;
    }
    const float* own = args_.own[row];
    const bool overwrites = args_.first_pass && !args_.transposed;
    heads_.spread(overwrites ? nullptr : args_.input_gradient[row], sums_);
    for (int64_t head = 0; head < args_.heads; head += kLanes) {
      store(zero(), score_sums_ + head);
    }
    do {
      multiply(batch, own);
      differentiate(batch, own);
      add_rows(batch);
    } while (batch.next());
    if (args_.score == MGG_SCORE_ADDITIVE) {
      heads_.add_weighted(score_sums_, args_.transposed ? args_.source_vector : args_.target_vector,
                          sums_);
      heads_.add_weighted(score_sums_, own, vector_sums_);
    }
    heads_.join(sums_, args_.input_gradient[row]);
  }

  HWY_INLINE void write_vector_gradient(float* gradient) const {
    heads_.join(vector_sums_, gradient);
  }

 private:
  // Leaves the dot scores, unscaled, and the gradients of the weights after dropout.
  HWY_INLINE void multiply(const NeighbourBatch& batch, const float* own) const {
    for (int64_t edge = 0; edge < batch.size(); ++edge) {
      const float* source = args_.transposed ? own : batch[edge];
      const float* target = args_.transposed ? batch[edge] : own;
      heads_.dots(target + args_.layout.gradient, source, gradients_[edge]);
      if (args_.score == MGG_SCORE_DOT) {
        heads_.dots(target, source, weights_[edge]);
      }
    }
  }

  // Leaves the weights after dropout, and the gradients of the scores.
  HWY_INLINE void differentiate(const NeighbourBatch& batch, const float* own) const {
    const Floats dot_scale = splat(heads_.dot_scale());
    const bool dot = args_.score == MGG_SCORE_DOT;
    for (int64_t head = 0; head < args_.heads; head += kLanes) {
      Floats score_sum = zero();
      for (int64_t edge = 0; edge < batch.size(); ++edge) {
        const float* source = args_.transposed ? own : batch[edge];
        const float* target = args_.transposed ? batch[edge] : own;
        const Floats raw = dot ? heads_.per_head(weights_[edge], head)
                               : additive_score(args_, heads_, source, target, head);
        const Floats slope = dot ? dot_scale : leaky_slope(raw);
        const Floats weight = exponential(
            hn::Sub(hn::Mul(raw, slope), heads_.per_head(target + args_.layout.log_sum, head)));
        const Floats kept = batch.after_dropout(weight, edge, head);
        const Floats mean = heads_.per_head(target + args_.layout.mean_gradient, head);
        const Floats gradient = hn::Mul(
            slope,
            hn::MulSub(kept, heads_.per_head(gradients_[edge], head), hn::Mul(weight, mean)));
        score_sum = hn::Add(score_sum, gradient);
        store(kept, weights_[edge] + head);
        store(gradient, gradients_[edge] + head);
      }
      add_to(score_sum, score_sums_ + head);
    }
  }

  HWY_INLINE void add_rows(const NeighbourBatch& batch) const {
    for (int64_t edge = 0; edge < batch.size(); ++edge) {
      if (args_.score == MGG_SCORE_DOT) {
        heads_.add_weighted(gradients_[edge], batch[edge], sums_);
      }
      if (args_.transposed) {
        heads_.add_weighted(weights_[edge], batch[edge] + args_.layout.gradient, sums_);
      }
    }
  }

  const AttentionArgs& args_;
  Heads heads_;
  float* sums_;
  float* vector_sums_;
  float* score_sums_;
  Matrix weights_;
  Matrix gradients_;
};

inline void attend(const AttentionArgs& shared_args, RowRange rows, float* scratch) {
  const AttentionArgs args = shared_args;
  const AttentionForward forward(args, ScratchParts(scratch));
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    forward.attend(row);
  }
}

inline void attend_backward(const AttentionArgs& shared_args, RowRange rows, float* scratch,
                            float* vector_gradient) {
  const AttentionArgs args = shared_args;
  const AttentionBackward backward(args, ScratchParts(scratch));
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    backward.pull(row);
  }
  backward.write_vector_gradient(vector_gradient);
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
