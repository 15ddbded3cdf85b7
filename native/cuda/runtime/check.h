// Turns the statuses of CUDA and cuBLAS into errors.
#pragma once

#include <cublas_v2.h>
#include <cuda_runtime.h>

#include <cstdint>
#include <string>

#include "core/error.h"

namespace mgg::cuda {

inline void check(cudaError_t status, const char* action) {
  if (status == cudaSuccess) {
    return;
  }
  cudaGetLastError();  // Or the next user of the runtime on this thread would take it for its own.
  throw Error(status == cudaErrorMemoryAllocation ? MGG_OUT_OF_MEMORY : MGG_DEVICE_FAILED,
              std::string("CUDA could not ") + action + ": " + cudaGetErrorString(status));
}

inline void check(cublasStatus_t status, const char* action) {
  if (status != CUBLAS_STATUS_SUCCESS) {
    throw Error(status == CUBLAS_STATUS_ALLOC_FAILED ? MGG_OUT_OF_MEMORY : MGG_DEVICE_FAILED,
                std::string("cuBLAS could not ") + action + ": status " + std::to_string(status));
  }
}

inline std::string mebibytes(int64_t bytes) {
  constexpr int64_t kMebibyte = int64_t{1} << 20;
  return std::to_string(bytes / kMebibyte + (bytes % kMebibyte > 0 ? 1 : 0)) + " MiB";
}

}  // namespace mgg::cuda
