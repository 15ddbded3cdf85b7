// Every allocation lies in one arena, between guards, at an address that is never used again.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "device.h"

namespace emulator {

constexpr size_t kWordBytes = 4;

struct Access {
  uint64_t time : 48;
  uint64_t thread : 10;
  uint64_t bytes : 4;  // a bit for each byte of the word
  uint64_t atomic : 1;
  uint64_t in_flight : 1;
};

// What the threads of this process last did to a word.
struct History {
  Access write;
  Access read;
};

// The same for a symmetric word and all PEs, as stamps of Pe::stamp().
struct SymmetricHistory {
  std::atomic<uint32_t> write;
  std::atomic<uint32_t> remote_read;
};

enum class Space { kDevice, kSymmetric, kManaged };

struct Allocation {
  std::byte* base = nullptr;
  size_t bytes = 0;
  Space space = Space::kDevice;
  int device = 0;
  bool freed = false;
  History* history = nullptr;

  // Symmetric memory has an Allocation for each PE's copy, in each PE.
  int pe = 0;
  SymmetricHistory* symmetric_history = nullptr;
  std::array<Allocation*, kMaxDevices> copies{};

  [[nodiscard]] bool host_may_access() const { return space == Space::kManaged; }

  [[nodiscard]] ptrdiff_t offset_of(const void* address) const {
    return static_cast<const std::byte*>(address) - base;
  }

  // Raises a fault unless the range is inside and alive.
  void check_range(const void* address, size_t count) const;
};

size_t page_bytes();
size_t whole_pages(size_t bytes);
std::byte* reserve_pages(size_t bytes);

// Page-aligned, and not yet poisoned.
Allocation& allocate(Space space, int device, size_t bytes);
void release(Allocation& allocation);

// The allocation that holds the address, or whose guard does; null for host memory.
Allocation* find_allocation(const void* address);

// A NaN as bf16, float and double, and far out of range as an index.
constexpr uint64_t kPoison = 0x7FF57FF57FF57FF5;
void poison(void* address, size_t bytes);

}  // namespace emulator
