// Checks a launch against an A100's limits, and queues it with a copy of its arguments.
#include "block.h"

namespace emulator {
namespace {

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

}  // namespace

cudaError_t enqueue_launch(const Launch& launch) {
  return runtime_call([&](Device& device) {
    const cudaLaunchConfig_t& config = launch.config;
    check_shape(config.gridDim, config.blockDim);
    if (config.dynamicSmemBytes > device.shared_limit(launch.kernel)) {
      fault(cudaErrorInvalidValue, config.dynamicSmemBytes,
            " bytes of shared memory for a kernel that may have ",
            device.shared_limit(launch.kernel));
    }
    if (launch.closure_bytes - sizeof launch.kernel > a100::kParameterBytes) {
      fault(cudaErrorInvalidValue, "more than ", a100::kParameterBytes, " bytes of parameters");
    }
    const auto* first = static_cast<const std::byte*>(launch.closure);
    std::vector<std::byte> closure(first, first + launch.closure_bytes);
    device.enqueue(config.stream, [&device, queued = launch, closure]() mutable {
      queued.closure = closure.data();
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

}  // namespace emulator
