#include <cublas_v2.h>

#include <algorithm>

#include "access.h"

struct cublasContext {
  emulator::Device& device;
  cudaStream_t stream = nullptr;
};

namespace emulator {
namespace {

// Stored column after column.
struct Matrix {
  const float* data;
  int64_t rows;
  int64_t columns;
  int64_t stride;
  bool transposed;

  // The sizes are those after the operation.
  Matrix(const float* first, int64_t height, int64_t width, int64_t leading,
         cublasOperation_t operation)
      : data(first),
        rows(operation == CUBLAS_OP_N ? height : width),
        columns(operation == CUBLAS_OP_N ? width : height),
        stride(leading),
        transposed(operation != CUBLAS_OP_N) {}

  [[nodiscard]] bool is_valid() const {
    return rows >= 0 && columns >= 0 && stride >= std::max<int64_t>(rows, 1);
  }

  [[nodiscard]] float at(int64_t row, int64_t column) const {
    return transposed ? data[row * stride + column] : data[column * stride + row];
  }

  void check(const Device& device, Use use) const {
    for (int64_t column = 0; column < columns; ++column) {
      check_stream_access(device, data + column * stride, rows * sizeof(float), use);
    }
  }
};

}  // namespace
}  // namespace emulator

using emulator::Device;

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  const cudaError_t error =
      emulator::runtime_call([&](Device& device) { *handle = new cublasContext{device}; });
  return error == cudaSuccess ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_NOT_INITIALIZED;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetMathMode(cublasHandle_t /*handle*/, cublasMath_t /*mode*/) {
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasGetProperty(libraryPropertyType property, int* value) {
  *value = property == MAJOR_VERSION ? 11 : 0;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSgemm(cublasHandle_t handle, cublasOperation_t a_operation,
                           cublasOperation_t b_operation, int m, int n, int k, const float* alpha,
                           const float* a, int a_stride, const float* b, int b_stride,
                           const float* beta, float* c, int c_stride) {
  const emulator::Matrix left(a, m, k, a_stride, a_operation);
  const emulator::Matrix right(b, k, n, b_stride, b_operation);
  const emulator::Matrix result(c, m, n, c_stride, CUBLAS_OP_N);
  if (!left.is_valid() || !right.is_valid() || !result.is_valid()) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  emulator::check_host_access(alpha);
  emulator::check_host_access(beta);
  Device& device = handle->device;
  const auto multiply = [=, &device, product_scale = *alpha, old_scale = *beta] {
    left.check(device, emulator::Use::kRead);
    right.check(device, emulator::Use::kRead);
    result.check(device, emulator::Use::kWrite);
    for (int64_t column = 0; column < n; ++column) {
      for (int64_t row = 0; row < m; ++row) {
        float sum = 0;
        for (int64_t inner = 0; inner < k; ++inner) {
          sum += left.at(row, inner) * right.at(inner, column);
        }
        float& target = c[column * c_stride + row];
        target = product_scale * sum + (old_scale == 0 ? 0 : old_scale * target);
      }
    }
  };
  const cudaError_t error = emulator::runtime_call([&](Device& current) {
    if (&current != &device) {
      emulator::fault(cudaErrorInvalidDevice, "the cuBLAS handle is of another device");
    }
    device.enqueue(handle->stream, multiply);
  });
  return error == cudaSuccess ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_EXECUTION_FAILED;
}
