// Ownership of device memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "cuda/runtime/arithmetic.h"

namespace mgg::cuda {

enum class MemoryKind : uint8_t { kDevice, kManaged };

// On the current device. NULL for no bytes.
void* allocate_memory(int64_t bytes, MemoryKind kind);
// Waits for the work queued on the device.
void free_memory(void* memory) noexcept;
int64_t free_device_bytes();

template <typename T>
class DeviceArray {
 public:
  DeviceArray() = default;
  explicit DeviceArray(int64_t count)
      : items_(static_cast<T*>(allocate_memory(bytes_of<T>(count), MemoryKind::kDevice))),
        count_(count) {}

  [[nodiscard]] T* data() const { return items_.get(); }
  [[nodiscard]] int64_t size() const { return count_; }

 private:
  struct Free {
    void operator()(T* items) const { free_memory(static_cast<void*>(items)); }
  };

  std::unique_ptr<T, Free> items_;
  int64_t count_ = 0;
};

}  // namespace mgg::cuda
