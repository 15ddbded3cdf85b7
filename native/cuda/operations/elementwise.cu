// Operations that treat each element on its own.
#include <cmath>

#include "cuda/operations/operations.h"
#include "cuda/operations/pointwise.cuh"
#include "cuda/runtime/column_sums.cuh"
#include "cuda/runtime/loops.cuh"

namespace mgg::cuda {
namespace {

// Multiplies an element of the gradient by the activation's slope, in place, and returns it.
struct ApplySlope {
  mgg_activation activation;
  const float* output;
  float* gradient;
  int64_t width;

  __device__ float operator()(int64_t row, int column) const {
    const int64_t index = row * width + column;
    float value = gradient[index];
    if (activation != MGG_IDENTITY && output[index] <= 0) {
      value = activation == MGG_RELU ? 0 : value * (output[index] + 1);
      gradient[index] = value;
    }
    return value;
  }
};

}  // namespace

void map(const Device& device, const mgg_map_args& args) {
  const float* input = elements(args.input);
  const float scale = args.scale;
  const Dropout dropout(args.dropout);
  const Epilogue epilogue(args.output, args.bias, args.activation, args.accumulate != 0);
  const int64_t width = args.input->columns;
  for_each_element(device, args.input->rows, width, [=] __device__(int64_t row, int column) {
    epilogue.store(row, column, scale * dropout.apply(input[row * width + column], row, column));
  });
}

void activate_backward(Device& device, mgg_activation activation, const mgg_tensor* output,
                       mgg_tensor& gradient, mgg_tensor* bias_gradient) {
  const ApplySlope apply{activation, elements(output), elements(&gradient), gradient.columns};
  if (bias_gradient != nullptr) {
    add_column_sums(device, gradient.rows, gradient.columns, elements(bias_gradient), apply);
  } else if (activation != MGG_IDENTITY) {
    for_each_element(device, gradient.rows, gradient.columns, apply);
  }
}

void dot(Device& device, const mgg_tensor& left, const mgg_tensor& right, mgg_tensor& total) {
  const float* left_values = elements(&left);
  const float* right_values = elements(&right);
  add_column_sums(device, left.rows * left.columns, 1, elements(&total),
                  [=] __device__(int64_t index, int /*column*/) {
                    return left_values[index] * right_values[index];
                  });
}

void adam(const Device& device, const mgg_adam_args& args) {
  float* parameters = elements(args.parameter);
  float* gradients = elements(args.gradient);
  float* first_moments = elements(args.first_moment);
  float* second_moments = elements(args.second_moment);
  const auto step = static_cast<double>(args.step);
  const auto step_size = static_cast<float>(args.learning_rate / (1 - std::pow(args.beta1, step)));
  const auto second_correction = static_cast<float>(std::sqrt(1 - std::pow(args.beta2, step)));
  const auto beta1 = static_cast<float>(args.beta1);
  const auto beta2 = static_cast<float>(args.beta2);
  const auto first_share = static_cast<float>(1 - args.beta1);
  const auto second_share = static_cast<float>(1 - args.beta2);
  const auto epsilon = static_cast<float>(args.epsilon);
  const auto decay = static_cast<float>(args.weight_decay);

  const int64_t count = args.parameter->rows * args.parameter->columns;
  for_each_element(device, count, 1, [=] __device__(int64_t index, int /*column*/) {
    const float parameter = parameters[index];
    const float gradient = gradients[index] + decay * parameter;
    const float first = beta1 * first_moments[index] + first_share * gradient;
    const float second = beta2 * second_moments[index] + second_share * gradient * gradient;
    parameters[index] =
        parameter - step_size * (first / (sqrtf(second) / second_correction + epsilon));
    first_moments[index] = first;
    second_moments[index] = second;
    gradients[index] = 0;
  });
}

}  // namespace mgg::cuda
