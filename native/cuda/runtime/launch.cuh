// The one way in which kernels are launched.
#pragma once

#include <cuda_runtime.h>

#include <cstdint>

#include "cuda/runtime/check.h"
#include "cuda/runtime/device.h"

extern __shared__ __align__(16) unsigned char mgg_shared_memory[];

namespace mgg::cuda {

constexpr int kBlockThreads = 256;

struct LaunchShape {
  int64_t blocks = 1;
  int64_t block_rows = 1;  // gridDim.y
  int threads = kBlockThreads;
  int64_t shared_bytes = 0;
};

template <typename... Parameters, typename... Arguments>
void launch(const Device& device, void (*kernel)(Parameters...), const LaunchShape& shape,
            const Arguments&... arguments) {
  constexpr int64_t kSharedBytesWithoutOptIn = int64_t{47} * 1024;
  if (shape.blocks == 0 || shape.block_rows == 0) {
    return;
  }
  if (shape.shared_bytes > kSharedBytesWithoutOptIn) {
    // Always the same value, because ranks that are threads may share a device.
    check(cudaFuncSetAttribute(kernel, cudaFuncAttributeMaxDynamicSharedMemorySize,
                               static_cast<int>(device.shared_bytes_per_block())),
          "reserve shared memory");
  }
  cudaLaunchConfig_t config{};
  config.gridDim =
      dim3(static_cast<unsigned>(shape.blocks), static_cast<unsigned>(shape.block_rows));
  config.blockDim = dim3(shape.threads);
  config.dynamicSmemBytes = static_cast<size_t>(shape.shared_bytes);
  config.stream = device.stream();
  check(cudaLaunchKernelEx(&config, kernel, arguments...), "launch a kernel");
}

// For a kernel that strides over its work: a thread per item, up to a few times what is resident.
inline int64_t blocks_for(const Device& device, int64_t items) {
  constexpr int64_t kWaves = 4;
  return divide_up(lesser(items, kWaves * device.resident_warps() * kWarpSize), kBlockThreads);
}

__device__ __forceinline__ int lane_index() { return static_cast<int>(threadIdx.x % kWarpSize); }

__device__ __forceinline__ int64_t grid_thread_index() {
  return int64_t{blockIdx.x} * blockDim.x + threadIdx.x;
}

__device__ __forceinline__ int64_t grid_threads() { return int64_t{gridDim.x} * blockDim.x; }

}  // namespace mgg::cuda
