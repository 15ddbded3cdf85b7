// Layer normalisation, with a team of lanes per row.
#include "cuda/operations/operations.h"
#include "cuda/operations/pointwise.cuh"
#include "cuda/runtime/column_sums.cuh"
#include "cuda/runtime/loops.cuh"

namespace mgg::cuda {
namespace {

struct Moments {
  float mean;
  float inverse_deviation;

  [[nodiscard]] __device__ float normalise(float value) const {
    return (value - mean) * inverse_deviation;
  }
};

// The mean of term(column) over a row.
template <typename Term>
__device__ float row_mean(const Team& team, int width, Term term) {
  float sum = 0;
  for (int column = team.lane; column < width; column += team.size) {
    sum += term(column);
  }
  return team.sum(sum) / static_cast<float>(width);
}

// In two passes, because the mean of squares cancels badly. The second finds the row in the cache.
__device__ Moments moments_of(const Team& team, const float* row, int width) {
  constexpr float kEpsilon = 1e-5F;
  const float mean = row_mean(team, width, [&](int column) { return row[column]; });
  const float variance = row_mean(
      team, width, [&](int column) { return (row[column] - mean) * (row[column] - mean); });
  return {mean, 1 / sqrtf(variance + kEpsilon)};
}

}  // namespace

void layer_norm(const Device& device, const mgg_layer_norm_args& args) {
  const float* input = elements(args.input);
  const float* weight = elements(args.weight);
  const Epilogue epilogue(args.output, args.bias, args.activation, false);
  const auto width = static_cast<int>(args.input->columns);
  for_each_team(device, args.input->rows, lanes_for(width), [=] __device__(int64_t row, Team team) {
    const float* values = input + row * width;
    const Moments moments = moments_of(team, values, width);
    for (int column = team.lane; column < width; column += team.size) {
      epilogue.store(row, column, moments.normalise(values[column]) * weight[column]);
    }
  });
}

void layer_norm_backward(Device& device, const mgg_layer_norm_args& args) {
  const float* input = elements(args.input);
  const float* weight = elements(args.weight);
  const float* output_gradient = elements(args.output_gradient);
  float* input_gradient = elements(args.input_gradient);
  const int64_t rows = args.input->rows;
  const auto width = static_cast<int>(args.input->columns);
  auto* row_moments = device.scratch<Moments>(Scratch::kTerms, rows);

  for_each_team(device, rows, lanes_for(width), [=] __device__(int64_t row, Team team) {
    const float* values = input + row * width;
    const float* gradients = output_gradient + row * width;
    const Moments moments = moments_of(team, values, width);
    const auto weighted = [&](int column) { return gradients[column] * weight[column]; };
    const float shift = row_mean(team, width, weighted);
    const float tilt = row_mean(team, width, [&](int column) {
      return weighted(column) * moments.normalise(values[column]);
    });
    for (int column = team.lane; column < width; column += team.size) {
      input_gradient[row * width + column] =
          (weighted(column) - shift - tilt * moments.normalise(values[column])) *
          moments.inverse_deviation;
    }
    if (team.leads()) {
      row_moments[row] = moments;
    }
  });

  add_column_sums(device, rows, width, elements(args.weight_gradient),
                  [=] __device__(int64_t row, int column) {
                    const int64_t index = row * width + column;
                    return output_gradient[index] * row_moments[row].normalise(input[index]);
                  });
}

}  // namespace mgg::cuda
