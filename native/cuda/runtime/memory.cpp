#include "cuda/runtime/memory.h"

#include "cuda/runtime/check.h"

namespace mgg::cuda {

void* allocate_memory(int64_t bytes, MemoryKind kind) {
  if (bytes == 0) {
    return nullptr;
  }
  void* memory = nullptr;
  const cudaError_t status =
      kind == MemoryKind::kManaged ? cudaMallocManaged(&memory, bytes) : cudaMalloc(&memory, bytes);
  if (status == cudaErrorMemoryAllocation) {
    cudaGetLastError();
    throw Error(MGG_OUT_OF_MEMORY, "the GPU is out of memory: " + mebibytes(bytes) +
                                       " are needed, and " + mebibytes(free_device_bytes()) +
                                       " are free");
  }
  check(status, "allocate memory");
  return memory;
}

void free_memory(void* memory) noexcept { cudaFree(memory); }

int64_t free_device_bytes() {
  size_t free = 0;
  size_t total = 0;
  check(cudaMemGetInfo(&free, &total), "measure the free memory");
  return static_cast<int64_t>(free);
}

}  // namespace mgg::cuda
