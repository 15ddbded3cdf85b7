// Linear maps: cuBLAS for dense inputs, and kernels of our own for sparse ones.
#include "cuda/operations/operations.h"
#include "cuda/operations/pointwise.cuh"
#include "cuda/runtime/column_sums.cuh"
#include "cuda/runtime/loops.cuh"

namespace mgg::cuda {
namespace {

// A row-major matrix, which a product may take transposed.
struct Operand {
  const float* values;
  int64_t stride;
  bool transposed = false;
};

// result (rows x columns) = left * right, plus the old result if it accumulates. cuBLAS is
// column-major, so it is asked for the transpose, right^T * left^T.
void multiply(const Device& device, const Operand& left, const Operand& right, int64_t rows,
              int64_t columns, int64_t depth, float* result, bool accumulates) {
  const auto operation = [](const Operand& operand) {
    return operand.transposed ? CUBLAS_OP_T : CUBLAS_OP_N;
  };
  const float alpha = 1;
  const float beta = accumulates ? 1 : 0;
  check(cublasSgemm(device.blas(), operation(right), operation(left), static_cast<int>(columns),
                    static_cast<int>(rows), static_cast<int>(depth), &alpha, right.values,
                    static_cast<int>(right.stride), left.values, static_cast<int>(left.stride),
                    &beta, result, static_cast<int>(columns)),
        "multiply matrices");
}

// Rows go through cuBLAS in slabs, which bounds the copy that dropout needs, and keeps every
// matrix within 32-bit indices.
int64_t rows_per_slab(const mgg_tensor& weight) {
  constexpr int64_t kSlabFloats = int64_t{1} << 26;
  return greater(kSlabFloats / greater(weight.rows, weight.columns), int64_t{1});
}

// destination = dropout(source), plus the old destination if it accumulates. Both point at row
// `first`.
void drop(const Device& device, const Dropout& dropout, int64_t first, int64_t rows, int64_t width,
          const float* source, float* destination, bool accumulates) {
  for_each_element(device, rows, width, [=] __device__(int64_t row, int column) {
    const int64_t index = row * width + column;
    const float value = dropout.apply(source[index], first + row, column);
    destination[index] = accumulates ? destination[index] + value : value;
  });
}

const float* dropped_slab(Device& device, const mgg_tensor& input, const Dropout& dropout,
                          int64_t first, int64_t rows) {
  const float* slab = elements(&input) + first * input.columns;
  if (!dropout.is_on()) {
    return slab;
  }
  auto* copy = device.scratch<float>(Scratch::kInput, rows * input.columns);
  drop(device, dropout, first, rows, input.columns, slab, copy, false);
  return copy;
}

void dense_linear(Device& device, const mgg_linear_args& args) {
  const Dropout dropout(args.dropout);
  const int64_t in = args.weight->columns;
  const int64_t out = args.weight->rows;
  const int64_t slab_rows = rows_per_slab(*args.weight);
  for (int64_t first = 0; first < args.input->rows; first += slab_rows) {
    const int64_t rows = lesser(slab_rows, args.input->rows - first);
    multiply(device, {dropped_slab(device, *args.input, dropout, first, rows), in},
             {elements(args.weight), in, true}, rows, out, in, elements(args.output) + first * out,
             args.accumulate != 0);
  }
  const Epilogue epilogue(args.output, args.bias, args.activation, false);
  if (!epilogue.only_stores()) {
    for_each_element(device, args.output->rows, out, [=] __device__(int64_t row, int column) {
      epilogue.store(row, column, epilogue.output[row * out + column]);
    });
  }
}

void dense_linear_backward(Device& device, const mgg_linear_backward_args& args) {
  const Dropout dropout(args.dropout);
  const int64_t in = args.weight->columns;
  const int64_t out = args.weight->rows;
  const int64_t slab_rows = rows_per_slab(*args.weight);
  const bool accumulates = args.accumulate != 0;
  for (int64_t first = 0; first < args.input->rows; first += slab_rows) {
    const int64_t rows = lesser(slab_rows, args.input->rows - first);
    const float* output_gradient = elements(args.output_gradient) + first * out;
    multiply(device, {output_gradient, out, true},
             {dropped_slab(device, *args.input, dropout, first, rows), in}, out, in, rows,
             elements(args.weight_gradient), true);
    if (args.input_gradient == nullptr) {
      continue;
    }
    float* input_gradient = elements(args.input_gradient) + first * in;
    float* product =
        dropout.is_on() ? device.scratch<float>(Scratch::kInput, rows * in) : input_gradient;
    multiply(device, {output_gradient, out}, {elements(args.weight), in}, rows, in, out, product,
             accumulates && !dropout.is_on());
    if (dropout.is_on()) {
      drop(device, dropout, first, rows, in, product, input_gradient, accumulates);
    }
  }
}

struct SparseView {
  const int64_t* offsets;
  const int32_t* indices;
  const float* values;

  explicit SparseView(const SparseLines& lines)
      : offsets(lines.offsets.data()), indices(lines.indices.data()), values(lines.values.data()) {}
};

void sparse_linear(Device& device, const mgg_linear_args& args) {
  const int64_t in = args.weight->columns;
  const int64_t out = args.weight->rows;
  // Transposed, so that the threads of a row read neighbouring weights.
  const float* weight = elements(args.weight);
  auto* transposed = device.scratch<float>(Scratch::kInput, in * out);
  for_each_element(device, in, out, [=] __device__(int64_t feature, int column) {
    transposed[feature * out + column] = weight[column * in + feature];
  });

  const SparseView input(static_cast<const SparseTensor*>(args.input)->by_row);
  const Dropout dropout(args.dropout);
  const Epilogue epilogue(args.output, args.bias, args.activation, args.accumulate != 0);
  for_each_element(device, args.output->rows, out, [=] __device__(int64_t row, int column) {
    float sum = 0;
    for (int64_t entry = input.offsets[row]; entry < input.offsets[row + 1]; ++entry) {
      const int32_t feature = input.indices[entry];
      sum = fmaf(dropout.apply(input.values[entry], row, feature),
                 transposed[feature * out + column], sum);
    }
    epilogue.store(row, column, sum);
  });
}

// A block per input feature, whose slices share the rows that have it.
__global__ void sparse_weight_gradient_kernel(SparseView input, Dropout dropout, Slices slices,
                                              const float* output_gradient, int64_t out,
                                              float* weight_gradient) {
  const auto feature = static_cast<int>(blockIdx.x);
  const int column = slices.column();
  double sum = 0;
  if (column < out) {
    for (int64_t entry = input.offsets[feature] + slices.slice();
         entry < input.offsets[feature + 1]; entry += slices.count()) {
      const int32_t row = input.indices[entry];
      sum += dropout.apply(input.values[entry], row, feature) * output_gradient[row * out + column];
    }
  }
  sum = slices.sum(sum);
  if (column < out && slices.slice() == 0) {
    weight_gradient[int64_t{column} * gridDim.x + feature] += static_cast<float>(sum);
  }
}

void sparse_linear_backward(const Device& device, const mgg_linear_backward_args& args) {
  const int64_t out = args.weight->rows;
  const Slices slices(out);
  launch(device, sparse_weight_gradient_kernel, slices.shape(args.weight->columns, out),
         SparseView(static_cast<const SparseTensor*>(args.input)->by_column), Dropout(args.dropout),
         slices, elements(args.output_gradient), out, elements(args.weight_gradient));
}

}  // namespace

void linear(Device& device, const mgg_linear_args& args) {
  if (args.input->sparse) {
    sparse_linear(device, args);
  } else {
    dense_linear(device, args);
  }
}

void linear_backward(Device& device, const mgg_linear_backward_args& args) {
  if (args.input->sparse) {
    sparse_linear_backward(device, args);
  } else {
    dense_linear_backward(device, args);
  }
}

}  // namespace mgg::cuda
