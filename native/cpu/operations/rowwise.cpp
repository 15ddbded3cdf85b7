// The operations in which a row depends on no other.
#include <array>
#include <cmath>
#include <numeric>

#include "cpu/operations/operations.h"
#include "cpu/runtime/tensor.h"

namespace mgg::cpu {
namespace {

// The work of one float, for operations that take more than a simple step.
constexpr int64_t kNormWork = 2;
constexpr int64_t kAdamWork = 3;
constexpr int64_t kLossWork = 4;

const Kernels& kernels_for(const Device& device, const mgg_tensor* tensor) {
  return device.instruction_sets.for_stride(dense(tensor).stride);
}

LayerNormArgs task_of(const mgg_layer_norm_args& args) {
  return {args.input->columns,
          matrix_of(args.input),
          data_of(args.weight),
          matrix_of(args.output),
          {data_of(args.bias), false, args.activation},
          matrix_of(args.output_gradient),
          matrix_of(args.input_gradient),
          filter_of(args.rows)};
}

}  // namespace

void map(Device& device, const mgg_map_args& args) {
  const MapArgs task{matrix_of(args.input),
                     matrix_of(args.output),
                     dropout_of(args.dropout),
                     args.scale,
                     {data_of(args.bias), args.accumulate != 0, args.activation},
                     filter_of(args.rows)};
  const Kernels& kernels = kernels_for(device, args.output);
  device.for_rows(args.output->rows, task.output.stride,
                  [&](RowRange rows, int) { kernels.map(task, rows); });
}

void activate_backward(Device& device, mgg_activation activation, const mgg_tensor* output,
                       mgg_tensor& gradient, mgg_tensor* bias_gradient,
                       const mgg_row_filter& rows) {
  const Matrix gradients = matrix_of(&gradient);
  const Kernels& kernels = kernels_for(device, &gradient);
  const RowChunks chunks(gradient.rows, gradients.stride);
  const Blocks sums(device.partial_sums, chunks.count(), gradients.stride);
  device.pool.run(chunks.count(), [&](int64_t chunk, int) {
    kernels.activate_backward(activation, matrix_of(output), gradients, filter_of(rows),
                              chunks[chunk], sums.zeroed(chunk));
  });
  if (bias_gradient != nullptr) {
    device.add_up(sums, gradients.stride, data_of(bias_gradient));
  }
}

void layer_norm(Device& device, const mgg_layer_norm_args& args) {
  const LayerNormArgs task = task_of(args);
  const Kernels& kernels = kernels_for(device, args.input);
  device.for_rows(args.input->rows, kNormWork * task.input.stride,
                  [&](RowRange rows, int) { kernels.layer_norm(task, rows); });
}

void layer_norm_backward(Device& device, const mgg_layer_norm_args& args) {
  const LayerNormArgs task = task_of(args);
  const Kernels& kernels = kernels_for(device, args.input);
  const RowChunks chunks(args.input->rows, kNormWork * task.input.stride);
  const Blocks sums(device.partial_sums, chunks.count(), task.input.stride);
  device.pool.run(chunks.count(), [&](int64_t chunk, int) {
    kernels.layer_norm_backward(task, chunks[chunk], sums.zeroed(chunk));
  });
  device.add_up(sums, task.input.stride, data_of(args.weight_gradient));
}

void dot(Device& device, const mgg_tensor& left, const mgg_tensor& right, mgg_tensor& total,
         const mgg_row_filter& rows) {
  const Kernels& kernels = kernels_for(device, &left);
  const RowChunks chunks(left.rows, dense(&left).stride);
  std::array<double, RowChunks::kMostChunks> sums;
  device.pool.run(chunks.count(), [&](int64_t chunk, int) {
    sums[chunk] = kernels.dot(matrix_of(&left), matrix_of(&right), filter_of(rows), chunks[chunk]);
  });
  *data_of(&total) +=
      static_cast<float>(std::accumulate(sums.begin(), sums.begin() + chunks.count(), 0.0));
}

void loss(Device& device, const mgg_loss_args& args) {
  const bool binary = args.labels->type == MGG_FLOAT32;
  const LossArgs task{args.logits->columns,
                      matrix_of(args.logits),
                      binary ? nullptr : data_of<int32_t>(args.labels),
                      binary ? matrix_of(args.labels) : Matrix{},
                      data_of<int32_t>(args.row_flags),
                      args.wanted_flags,
                      args.gradient_scale,
                      matrix_of(args.gradient)};
  const Kernels& kernels = kernels_for(device, args.logits);
  const RowChunks chunks(args.logits->rows, kLossWork * task.logits.stride);
  std::array<LossTotals, RowChunks::kMostChunks> sums;
  device.pool.run(chunks.count(),
                  [&](int64_t chunk, int) { sums[chunk] = kernels.loss(task, chunks[chunk]); });
  auto* totals = data_of<double>(args.totals);
  for (int split = 0; split < kSplits; ++split, totals += 2) {
    totals[0] = totals[1] = 0;
    for (int64_t chunk = 0; chunk < chunks.count(); ++chunk) {
      totals[0] += sums[chunk].loss[split];
      totals[1] += sums[chunk].right[split];
    }
  }
}

void adam(Device& device, const mgg_adam_args& args) {
  const auto step = static_cast<double>(args.step);
  const AdamArgs task{data_of(args.parameter),
                      data_of(args.gradient),
                      data_of(args.first_moment),
                      data_of(args.second_moment),
                      static_cast<float>(1 - args.beta1),
                      static_cast<float>(1 - args.beta2),
                      static_cast<float>(args.learning_rate / (1 - std::pow(args.beta1, step))),
                      static_cast<float>(1 / std::sqrt(1 - std::pow(args.beta2, step))),
                      static_cast<float>(args.epsilon),
                      static_cast<float>(args.weight_decay)};
  const Kernels& kernels = kernels_for(device, args.parameter);
  const int64_t lanes = kernels.lanes;
  device.for_rows(args.parameter->rows * dense(args.parameter).stride / lanes, kAdamWork * lanes,
                  [&](RowRange vectors, int) {
                    kernels.adam(task, {vectors.begin * lanes, vectors.end * lanes});
                  });
}

}  // namespace mgg::cpu
