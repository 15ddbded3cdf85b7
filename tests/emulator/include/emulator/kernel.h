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
  cudaLaunchConfig_t config;
  // Calls the kernel with the arguments that a closure of `closure_bytes` holds.
  void (*invoke)(const void* closure);
  const void* closure;
  size_t closure_bytes;
};

cudaError_t enqueue_launch(const Launch& launch);
cudaError_t allow_shared_bytes(const void* kernel, int bytes);

enum class Builtin { kThreadIndex, kBlockIndex, kBlockExtent, kGridExtent };

[[gnu::const]] unsigned coordinate(Builtin builtin, int axis);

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
