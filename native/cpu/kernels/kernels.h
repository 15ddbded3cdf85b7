// The vector kernels, as plain functions on a range of rows. kernels.cpp is compiled once for each
// instruction set. Unless said otherwise, strides and column counts are multiples of `lanes`.
#pragma once

#include <cstddef>
#include <cstdint>

#include "mgg.h"

namespace mgg::cpu {

// No instruction set has more floats in a vector.
constexpr int64_t kMostLanes = 16;

struct RowRange {
  int64_t begin = 0;
  int64_t end = 0;
  [[nodiscard]] int64_t size() const { return end - begin; }
};

struct Matrix {
  float* data = nullptr;
  int64_t stride = 0;
  [[nodiscard]] float* operator[](int64_t row) const { return data + row * stride; }
  [[nodiscard]] Matrix from(int64_t row) const { return {(*this)[row], stride}; }
};

struct RowFilter {
  const int32_t* flags = nullptr;  // NULL: all rows
  int32_t wanted = 0;
  [[nodiscard]] bool has(int64_t row) const {
    return flags == nullptr || (flags[row] & wanted) != 0;
  }
};

struct SparseRows {
  const int64_t* offsets;
  const uint32_t* indices;
  const float* values;
};

struct Dropout {
  const uint32_t* ids = nullptr;  // of each row or slot; NULL: nothing is dropped
  uint64_t key = 0;
  uint32_t threshold = 0;
  float scale = 1;
};

// What happens to a result on its way out: activation(result + bias + the old one if accumulate).
struct Finish {
  const float* bias = nullptr;
  bool accumulate = false;
  mgg_activation activation = MGG_IDENTITY;
};

// ---- Aggregation ----

// The next `count` ids of a pass belong to this row, as do the next `subtotals` uses.
struct Segment {
  uint32_t row;
  uint32_t count;
  uint32_t subtotals;
};

// So many more segments and uses than a pass has may be read, to prefetch for them.
constexpr int64_t kLookAhead = 4;

// Segments whose ids lie one after another. It ends where the next one begins.
struct Run {
  int64_t first_segment;
  int64_t first_id;
  int64_t first_use;
};

// output[row] = finish(target_scale[row] * (its sources and subtotals + self_weight * own[row]))
struct SumArgs {
  const Run* runs;
  const Segment* segments;
  const void* ids;
  int64_t id_count;
  bool narrow_ids;  // 16 bits, else 32
  bool bf16;
  const std::byte* sources;
  const std::byte* own;   // NULL without a self term
  int64_t source_stride;  // in bytes
  int64_t columns;
  const uint32_t* subtotal_uses;
  Matrix subtotals;
  int64_t prefetch_distance;  // in ids; 0: none
  float self_weight;
  const float* target_scale;
  RowFilter rows;
  Finish finish;
  Matrix output;
  bool streams;  // writes past the cache; not with ELU
};

// Writes some columns of the input's rows, without gaps.
struct PublishArgs {
  Matrix input;
  const float* scale;
  RowFilter rows;  // the others become zero
  bool bf16;
  bool streams;
  int64_t columns;
  std::byte* output;
};

// ---- Attention ----

// A published row holds z, then these numbers for each head, and in the backward pass the output's
// gradient. Nothing in it is padded.
struct AttentionRow {
  int64_t source_score;
  int64_t target_score;
  int64_t log_sum;
  int64_t mean_gradient;  // of the attention weights, weighted by them
  int64_t gradient;
  int64_t floats;
};

struct Neighbours {
  mgg_csr lists;
  int64_t edges;
  const uint32_t* repeats;  // of each edge in the whole graph; NULL: count them in the lists
  const float* rows;        // as far apart as this rank's own
  const uint32_t* slots;    // of each source; NULL: first_slot + source
  int64_t first_slot;
};

struct AttentionArgs {
  mgg_score score;
  int64_t heads;
  int64_t head_width;
  bool by_column;              // published rows go column by column instead of head by head
  const float* source_vector;  // in the same order
  const float* target_vector;
  Dropout dropout;
  Matrix input;
  Matrix output;
  Matrix log_sums;
  Matrix output_gradient;  // empty in the forward pass
  Matrix input_gradient;
  RowFilter targets;
  RowFilter sources;

  AttentionRow layout;
  Matrix own;
  int64_t first_own_slot;
  const Neighbours* neighbours;
  int64_t neighbour_kinds;
  bool first_pass;  // takes the self-loop; a later one merges with the results so far
  bool transposed;  // the neighbours are the targets of this row's edges
};

constexpr int64_t attention_scratch_floats(int64_t heads, int64_t head_width) {
  return (heads + 2 * kMostLanes) * head_width + kMostLanes;
}

// ---- Dense and sparse products ----

// Rows are worked on this many at a time, while the cache holds them.
constexpr int64_t kBlockRows = 48;

// output = finish(input_dropout(input) * weights) or output_dropout(input * weights) + the old one
struct LinearArgs {
  Matrix input;  // its stride is free without input_dropout
  int64_t depth;
  Matrix weights;
  Matrix output;
  Dropout input_dropout;
  Dropout output_dropout;
  Finish finish;
  RowFilter rows;
};

// sums += output_gradient^T * dropout(input)
struct WeightGradientArgs {
  Matrix input;
  Matrix output_gradient;  // its stride is free
  int64_t outputs;
  Dropout dropout;
  RowFilter rows;
};

// ---- Row by row ----

struct MapArgs {
  Matrix input;
  Matrix output;
  Dropout dropout;
  float scale;
  Finish finish;
  RowFilter rows;
};

struct LayerNormArgs {
  int64_t width;
  Matrix input;
  const float* weight;
  Matrix output;
  Finish finish;
  Matrix output_gradient;
  Matrix input_gradient;
  RowFilter rows;
};

constexpr int kSplits = 3;

struct LossTotals {
  double loss[kSplits];
  double right[kSplits];
};

struct LossArgs {
  int64_t classes;
  Matrix logits;
  const int32_t* class_labels;  // or
  Matrix binary_labels;
  const int32_t* row_flags;
  int32_t wanted_flags;
  float gradient_scale;
  Matrix gradient;
};

struct AdamArgs {
  float* parameter;
  float* gradient;
  float* first_moment;
  float* second_moment;
  float first_rate;   // 1 - beta1
  float second_rate;  // 1 - beta2
  float step_size;
  float second_correction;
  float epsilon;
  float weight_decay;
};

struct Kernels {
  int64_t lanes;

  void (*publish)(const PublishArgs&, RowRange);
  void (*sum)(const SumArgs&, RowRange runs);

  void (*pack_heads)(const AttentionArgs&, float* row, float* published);
  void (*publish_attention)(const AttentionArgs&, RowRange, float* scratch);
  // Forward, or with an output gradient backward.
  void (*attend)(const AttentionArgs&, RowRange, float* scratch, float* vector_gradient);

  // Any sizes and strides.
  void (*transpose)(Matrix from, int64_t rows, int64_t columns, Matrix to);
  void (*add_transposed)(Matrix from, int64_t rows, int64_t columns, Matrix to);

  // Their scratch holds kBlockRows rows of the input and of the output.
  void (*linear)(const LinearArgs&, RowRange, float* scratch);
  void (*weight_gradient)(const WeightGradientArgs&, RowRange, float* scratch, float* sums);

  // Their scratch holds twice (the input's columns + kMostLanes). Sums are in x out.
  void (*sparse_linear)(const SparseRows&, const LinearArgs&, RowRange, float* scratch);
  void (*sparse_weight_gradient)(const SparseRows&, const WeightGradientArgs&, RowRange,
                                 float* scratch, float* sums);

  void (*map)(const MapArgs&, RowRange);
  void (*activate_backward)(mgg_activation, Matrix output, Matrix gradient, RowFilter, RowRange,
                            float* sums);
  void (*layer_norm)(const LayerNormArgs&, RowRange);
  void (*layer_norm_backward)(const LayerNormArgs&, RowRange, float* weight_sums);
  double (*dot)(Matrix left, Matrix right, RowFilter, RowRange);
  void (*add_rows)(Matrix, int64_t rows, int64_t columns, float* total);
  LossTotals (*loss)(const LossArgs&, RowRange);
  void (*adam)(const AdamArgs&, RowRange floats);
};

namespace avx512 {
extern const Kernels kKernels;
}
namespace avx2 {
extern const Kernels kKernels;
}
namespace sse4 {
extern const Kernels kKernels;
}
namespace neon {
extern const Kernels kKernels;
}
namespace scalar {
extern const Kernels kKernels;
}

}  // namespace mgg::cpu
