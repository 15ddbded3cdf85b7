// Checks a launch against an A100's limits, and queues it with a copy of its arguments.
#include <cstring>

#include "block.h"

namespace emulator {
namespace {

using Chunk = std::max_align_t;

void check_shape(dim3 grid, dim3 block) {
  const uint64_t threads = uint64_t{block.x} * block.y * block.z;
  if (threads == 0 || threads > a100::kBlockThreads || block.z > a100::kBlockDepth) {
    fault(cudaErrorInvalidConfiguration, "a block of ", block.x, " x ", block.y, " x ", block.z,
          " threads");
  }
  if (grid.x == 0 || grid.y == 0 || grid.z == 0 || grid.x > a100::kGridWidth ||
      grid.y > a100::kGridHeight || grid.z > a100::kGridHeight) {
    fault(cudaErrorInvalidConfiguration, "a grid of ", grid.x, " x ", grid.y, " x ", grid.z,
          " blocks");
  }
}

std::vector<std::vector<Chunk>> copy_arguments(const Launch& launch) {
  std::vector<std::vector<Chunk>> copies;
  size_t total = 0;
  for (size_t i = 0; i < launch.argument_count; ++i) {
    const size_t bytes = launch.argument_bytes[i];
    std::memcpy(copies.emplace_back(bytes / sizeof(Chunk) + 1).data(), launch.arguments[i], bytes);
    total += bytes;
  }
  if (total > a100::kParameterBytes) {
    fault(cudaErrorInvalidValue, "kernel parameters of ", total, " bytes");
  }
  return copies;
}

}  // namespace

cudaError_t enqueue_launch(const Launch& launch, cudaStream_t stream) {
  return runtime_call([&](Device& device) {
    check_shape(launch.grid, launch.block);
    if (launch.shared_bytes > device.shared_limit(launch.kernel)) {
      fault(cudaErrorInvalidValue, launch.shared_bytes,
            " bytes of shared memory for a kernel that may have ",
            device.shared_limit(launch.kernel));
    }
    device.enqueue(stream, [&device, queued = launch, copies = copy_arguments(launch)]() mutable {
      std::vector<void*> arguments;
      arguments.reserve(copies.size());
      for (auto& copy : copies) {
        arguments.push_back(copy.data());
      }
      queued.arguments = arguments.data();
      run_grid(device, queued);
    });
  });
}

cudaError_t allow_shared_bytes(const void* kernel, int bytes) {
  return runtime_call([&](Device& device) {
    if (static_cast<size_t>(bytes) > a100::kSharedBytesOptIn) {
      fault(cudaErrorInvalidValue, "no kernel may have ", bytes, " bytes of shared memory");
    }
    device.set_shared_limit(kernel, bytes);
  });
}

cudaError_t get_kernel_attributes(cudaFuncAttributes* attributes) {
  return runtime_call([&](Device&) { *attributes = {a100::kBlockThreads}; });
}

}  // namespace emulator
