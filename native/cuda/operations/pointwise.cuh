// The steps on single elements that operations fuse into their kernels.
#pragma once

#include <cmath>

#include "core/random.h"
#include "cuda/runtime/launch.cuh"
#include "cuda/runtime/tensor.h"

namespace mgg::cuda {

// Written so that a NaN stays one.
__device__ __forceinline__ float activate(mgg_activation activation, float value) {
  if (activation != MGG_IDENTITY && value < 0) {
    return activation == MGG_RELU ? 0 : expm1f(value);
  }
  return value;
}

struct Dropout {
  uint32_t threshold;
  float scale;
  uint64_t key;
  const int32_t* node_ids;

  explicit Dropout(const mgg_dropout& dropout)
      : threshold(random::dropout_threshold(dropout.probability)),
        scale(1 / (1 - dropout.probability)),
        key(dropout.key),
        node_ids(elements<int32_t>(dropout.node_ids)) {}

  [[nodiscard]] MGG_HOST_DEVICE bool is_on() const { return threshold != 0; }

  [[nodiscard]] __device__ float apply(float value, int64_t row, int column) const {
    if (!is_on()) {
      return value;
    }
    const uint32_t bits = random::element_bits(random::node_key(key, node_ids[row]), column);
    return bits >= threshold ? value * scale : 0;
  }
};

// output = activation(value + bias + the old output if it accumulates)
struct Epilogue {
  float* output;
  int64_t columns;
  const float* bias;
  mgg_activation activation;
  bool accumulates;

  Epilogue(const mgg_tensor* tensor, const mgg_tensor* bias_tensor, mgg_activation function,
           bool accumulate)
      : output(elements(tensor)),
        columns(tensor->columns),
        bias(elements(bias_tensor)),
        activation(function),
        accumulates(accumulate) {}

  [[nodiscard]] bool only_stores() const {
    return bias == nullptr && activation == MGG_IDENTITY && !accumulates;
  }

  __device__ void store(int64_t row, int column, float value) const {
    float& element = output[row * columns + column];
    if (bias != nullptr) {
      value += bias[column];
    }
    if (accumulates) {
      value += element;
    }
    element = activate(activation, value);
  }
};

}  // namespace mgg::cuda
