// What the intrinsics and the launch templates call in the model.
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>
#include <cstdint>

#pragma GCC visibility push(default)

// With C linkage, a kernel's own declaration in either namespace names the same array.
extern "C" unsigned char mgg_shared_memory[];
namespace mgg::cuda {
extern "C" unsigned char mgg_shared_memory[];
}

namespace emulator {

struct Launch {
  const void* kernel;
  void (*invoke)(const void* kernel, void** arguments);
  dim3 grid;
  dim3 block;
  size_t shared_bytes;
  void** arguments;
  const size_t* argument_bytes;
  size_t argument_count;
};

cudaError_t enqueue_launch(const Launch& launch, cudaStream_t stream);
cudaError_t allow_shared_bytes(const void* kernel, int bytes);
cudaError_t get_kernel_attributes(cudaFuncAttributes* attributes);

[[gnu::const]] uint3 thread_index();
[[gnu::const]] uint3 block_index();
[[gnu::const]] dim3 block_extent();
[[gnu::const]] dim3 grid_extent();

enum class WarpOperation { kSync, kShuffle, kBallot, kGet, kNonBlockingGet };

// A shuffle reads from the lane whose number differs in `lane_bits`.
uint32_t warp_operation(WarpOperation operation, unsigned mask, uint32_t value, int lane_bits);

// Returns how many threads voted true.
int block_barrier(bool vote, const char* file, int line);

float atomic_add(float* address, float value);
void check_read_only(const void* address, size_t bytes);

void async_copy(void* destination, const void* source, size_t bytes);
void commit_async_copies();
void wait_for_async_copies(size_t groups_left);

}  // namespace emulator

#pragma GCC visibility pop
