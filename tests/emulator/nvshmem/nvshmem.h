// For tests only: the part of NVSHMEM's interface that the back end uses. The emulator implements
// it, and so does nvcc/stand_ins.cu, for nvcc to link against.
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>

#define NVSHMEM_VENDOR_MAJOR_VERSION 3
#define NVSHMEM_VENDOR_MINOR_VERSION 4
#define NVSHMEM_VENDOR_PATCH_VERSION 0

enum {
  NVSHMEM_STATUS_NOT_INITIALIZED,
  NVSHMEM_STATUS_IS_BOOTSTRAPPED,
  NVSHMEM_STATUS_IS_INITIALIZED,
  NVSHMEM_STATUS_LIMITED_MPG,
  NVSHMEM_STATUS_FULL_MPG
};

#pragma GCC visibility push(default)

void nvshmem_finalize();
void* nvshmem_malloc(size_t bytes);
void nvshmem_free(void* address);
void* nvshmem_ptr(const void* address, int pe);

__device__ void nvshmem_float_get(float* destination, const float* source, size_t count, int pe);
__device__ void nvshmem_quiet();

#pragma GCC visibility pop
