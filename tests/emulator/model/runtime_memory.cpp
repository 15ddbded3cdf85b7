// The CUDA runtime's allocations and copies.
#include <cuda_runtime_api.h>

#include <cstring>

#include "access.h"
#include "memory.h"

namespace emulator {
namespace {

cudaError_t allocate_poisoned(void** address, size_t bytes, Space space) {
  return runtime_call([&](Device& device) {
    *address = nullptr;
    if (bytes == 0 && space == Space::kManaged) {
      fault(cudaErrorInvalidValue, "cudaMallocManaged of 0 bytes");
    }
    if (bytes > 0) {
      device.reserve_memory(bytes);
      *address = allocate(space, device.index(), bytes).base;
      poison(*address, bytes);
    }
  });
}

void check_direction(const void* address, bool on_device) {
  const Allocation* allocation = find_allocation(address);
  const bool is_managed = allocation != nullptr && allocation->host_may_access();
  if (!is_managed && on_device != (allocation != nullptr)) {
    fault(cudaErrorInvalidValue, "the direction of a copy does not match its addresses");
  }
}

// Copies need no peer access, so each end is checked as if its owner made it.
void check_end(const void* address, size_t bytes, Use use) {
  if (const Allocation* allocation = find_allocation(address)) {
    check_stream_access(Device::at(allocation->device), address, bytes, use);
  }
}

}  // namespace
}  // namespace emulator

using emulator::Device;
using emulator::find_allocation;
using emulator::runtime_call;
using emulator::Space;
using emulator::Use;

cudaError_t cudaMalloc(void** address, size_t bytes) {
  return emulator::allocate_poisoned(address, bytes, Space::kDevice);
}

cudaError_t cudaMallocManaged(void** address, size_t bytes) {
  return emulator::allocate_poisoned(address, bytes, Space::kManaged);
}

cudaError_t cudaFree(void* address) {
  return runtime_call([&](Device& device) {
    if (address == nullptr) {
      return;
    }
    emulator::Allocation* allocation = find_allocation(address);
    if (allocation == nullptr || allocation->base != address || allocation->freed ||
        allocation->space == Space::kSymmetric) {
      // Callers are destructors, which cannot report a status.
      device.fail({cudaErrorInvalidValue, "cudaFree of an address that is not allocated"});
    } else {
      Device& owner = Device::at(allocation->device);
      owner.synchronize();
      owner.return_memory(allocation->bytes);
      release(*allocation);
    }
    device.throw_if_failed();
  });
}

cudaError_t cudaMemGetInfo(size_t* free_bytes, size_t* total_bytes) {
  return runtime_call([&](Device& device) {
    *free_bytes = device.free_bytes();
    *total_bytes = Device::kMemoryBytes;
  });
}

cudaError_t cudaMemsetAsync(void* address, int value, size_t bytes, cudaStream_t stream) {
  return runtime_call([&](Device& device) {
    if (bytes > 0) {
      device.enqueue(stream, [=, &device] {
        check_stream_access(device, address, bytes, Use::kWrite);
        std::memset(address, value, bytes);
      });
    }
  });
}

cudaError_t cudaMemcpyAsync(void* destination, const void* source, size_t bytes,
                            cudaMemcpyKind kind, cudaStream_t stream) {
  return runtime_call([&](Device& device) {
    if (bytes == 0) {
      return;
    }
    if (kind != cudaMemcpyDefault) {
      emulator::check_direction(source, kind != cudaMemcpyHostToDevice);
      emulator::check_direction(destination, kind != cudaMemcpyDeviceToHost);
    }
    // Pageable memory is staged before the call returns.
    std::vector<std::byte> staged;
    if (find_allocation(source) == nullptr) {
      const auto* first = static_cast<const std::byte*>(source);
      staged.assign(first, first + bytes);
    }
    device.enqueue(stream, [=, staged = std::move(staged)] {
      emulator::check_end(source, bytes, Use::kRead);
      emulator::check_end(destination, bytes, Use::kWrite);
      std::memmove(destination, staged.empty() ? source : staged.data(), bytes);
    });
  });
}
