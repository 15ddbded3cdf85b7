#include <algorithm>
#include <cmath>

#include "cpu/operations/operations.h"
#include "cpu/runtime/tensor.h"

namespace mgg::cpu {
namespace {

// Multiply-adds run several times as fast as the steps that RowChunks counts.
constexpr int64_t kProductsPerStep = 8;

// Of transposing a float, in those steps.
constexpr int64_t kTransposeWork = 2;

const SparseTensor& sparse(const mgg_tensor* tensor) {
  return *static_cast<const SparseTensor*>(tensor);
}

int64_t entries_per_row(const mgg_tensor* input) {
  return input->sparse ? sparse(input).entries / std::max<int64_t>(input->rows, 1) + 1
                       : input->columns;
}

int64_t work_per_row(const mgg_tensor* input, int64_t outputs) {
  const int64_t products_per_step = input->sparse ? 2 : kProductsPerStep;
  return entries_per_row(input) * (1 + outputs / products_per_step);
}

Blocks scratch_for(Device& device, const mgg_tensor* input, const mgg_tensor* weight) {
  return device.per_thread(input->sparse
                               ? 2 * (input->columns + 2 * kMostLanes)
                               : kBlockRows * (dense(input).stride + padded(weight->rows)));
}

// in x out, so that a vector holds neighbouring outputs.
Matrix transposed(Device& device, const mgg_tensor* weight) {
  const int64_t stride = padded(weight->rows);
  const Matrix from = matrix_of(weight);
  const Matrix to{device.transposed_weights.take<float>(weight->columns * stride), stride};
  const Kernels& kernels = device.instruction_sets.for_stride(stride);
  device.for_rows(weight->columns, kTransposeWork * stride, [&](RowRange inputs, int) {
    std::fill(to[inputs.begin], to[inputs.end], 0.0F);
    kernels.transpose({from.data + inputs.begin, from.stride}, weight->rows, inputs.size(),
                      to.from(inputs.begin));
  });
  return to;
}

// Each chunk has sums of its own to clear and add up. That cost grows with the number of chunks, as
// their length falls, and the square root keeps both small.
RowChunks gradient_chunks(const mgg_linear_backward_args& args, int64_t sums) {
  const int64_t work = work_per_row(args.input, args.weight->rows);
  const double most =
      std::sqrt(static_cast<double>(args.input->rows * work) / static_cast<double>(2 * sums));
  return {args.input->rows, work, std::max<int64_t>(1, std::llround(most))};
}

void dense_weight_gradient(Device& device, const mgg_linear_backward_args& args) {
  const WeightGradientArgs task{matrix_of(args.input), matrix_of(args.output_gradient),
                                args.weight->rows, dropout_of(args.dropout), filter_of(args.rows)};
  const Kernels& kernels = device.instruction_sets.for_stride(task.input.stride);
  const int64_t floats = task.outputs * task.input.stride;
  const RowChunks chunks = gradient_chunks(args, floats);
  const Blocks scratch = scratch_for(device, args.input, args.weight);
  const Blocks sums(device.partial_sums, chunks.count(), floats);
  device.pool.run(chunks.count(), [&](int64_t chunk, int thread) {
    kernels.weight_gradient(task, chunks[chunk], scratch[thread], sums.zeroed(chunk));
  });
  device.add_up(sums, floats, data_of(args.weight_gradient));
}

void sparse_weight_gradient(Device& device, const mgg_linear_backward_args& args) {
  const WeightGradientArgs task{{},
                                matrix_of(args.output_gradient),
                                args.weight->rows,
                                dropout_of(args.dropout),
                                filter_of(args.rows)};
  const int64_t stride = task.output_gradient.stride;
  const Kernels& kernels = device.instruction_sets.for_stride(stride);
  const RowChunks chunks = gradient_chunks(args, args.input->columns * stride);
  if (chunks.count() == 0) {
    return;
  }
  const Blocks scratch = scratch_for(device, args.input, args.weight);
  const Blocks sums(device.partial_sums, chunks.count(), args.input->columns * stride);
  device.pool.run(chunks.count(), [&](int64_t chunk, int thread) {
    kernels.sparse_weight_gradient(sparse(args.input).view(), task, chunks[chunk], scratch[thread],
                                   sums.zeroed(chunk));
  });
  const Matrix total{sums[0], stride};
  const Matrix gradient = matrix_of(args.weight_gradient);
  const int64_t work = (sums.count() + kTransposeWork) * stride;
  device.for_rows(args.input->columns, work, [&](RowRange inputs, int) {
    kernels.add_rows({total[inputs.begin] + sums.stride(), sums.stride()}, sums.count() - 1,
                     inputs.size() * stride, total[inputs.begin]);
    kernels.add_transposed(total.from(inputs.begin), inputs.size(), task.outputs,
                           {gradient.data + inputs.begin, gradient.stride});
  });
}

void input_gradient(Device& device, const mgg_linear_backward_args& args) {
  const LinearArgs task{matrix_of(args.output_gradient),
                        args.weight->rows,
                        matrix_of(args.weight),
                        matrix_of(args.input_gradient),
                        {},
                        dropout_of(args.dropout),
                        {nullptr, args.accumulate != 0},
                        filter_of(args.rows)};
  const Kernels& kernels = device.instruction_sets.for_stride(task.output.stride);
  const Blocks scratch = scratch_for(device, args.input, args.weight);
  device.for_rows(args.input->rows, work_per_row(args.input, task.depth),
                  [&](RowRange rows, int thread) { kernels.linear(task, rows, scratch[thread]); });
}

}  // namespace

void linear(Device& device, const mgg_linear_args& args) {
  const bool is_sparse = args.input->sparse;
  const LinearArgs task{is_sparse ? Matrix{} : matrix_of(args.input),
                        args.input->columns,
                        transposed(device, args.weight),
                        matrix_of(args.output),
                        dropout_of(args.dropout),
                        {},
                        {data_of(args.bias), args.accumulate != 0, args.activation},
                        filter_of(args.rows)};
  const bool drops_vectors = !is_sparse && task.input_dropout.ids != nullptr;
  const Kernels& kernels = device.instruction_sets.for_stride(
      drops_vectors ? std::min(task.input.stride, task.output.stride) : task.output.stride);
  const Blocks scratch = scratch_for(device, args.input, args.weight);
  device.for_rows(args.input->rows, work_per_row(args.input, task.output.stride),
                  [&](RowRange rows, int thread) {
                    if (is_sparse) {
                      kernels.sparse_linear(sparse(args.input).view(), task, rows, scratch[thread]);
                    } else {
                      kernels.linear(task, rows, scratch[thread]);
                    }
                  });
}

void linear_backward(Device& device, const mgg_linear_backward_args& args) {
  if (args.input->sparse) {
    sparse_weight_gradient(device, args);
  } else {
    dense_weight_gradient(device, args);
  }
  if (args.input_gradient != nullptr) {
    input_gradient(device, args);
  }
}

}  // namespace mgg::cpu
