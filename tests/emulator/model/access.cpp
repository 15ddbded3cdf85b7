#include "access.h"

#include <dlfcn.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "memory.h"
#include "pe.h"

// Larger than any block's, so that an access past the end is recognised as one.
constexpr size_t kSharedWindowBytes = 2 * emulator::a100::kSharedBytesOptIn;
alignas(16) unsigned char mgg_shared_memory[kSharedWindowBytes];

namespace emulator {
namespace {

constexpr unsigned kAccessesPerTurn = 4093;

std::array<History, kSharedWindowBytes / kWordBytes> shared_history;

bool writes(Use use) { return use != Use::kRead && use != Use::kReadOnly; }

[[noreturn]] void report_race(const Access& earlier, const char* verb, bool shared, size_t word) {
  const char* memory = shared ? "shared" : "global";
  if (earlier.in_flight != 0) {
    fault(cudaErrorLaunchFailure, "use of byte ", word * kWordBytes, " of a ", memory,
          " buffer before the wait or quiet for the copy into it");
  }
  fault(cudaErrorLaunchFailure, "race: byte ", word * kWordBytes, " of a ", memory, " buffer was ",
        verb, " by thread ", static_cast<int>(earlier.thread),
        earlier.time < block.began ? " of another block" : " with no barrier since");
}

void check_word(History& history, const Access& access, Use use, bool shared, size_t word) {
  const uint64_t relevant_since = shared ? block.began : block.launch_began;
  const auto overlaps = [&](const Access& earlier) {
    return earlier.time >= relevant_since && (earlier.bytes & access.bytes) != 0;
  };
  const auto races = [&](const Access& earlier) {
    return overlaps(earlier) && !block.is_ordered(earlier.time, earlier.thread);
  };

  if (use != Use::kEndCopy && overlaps(history.write)) {
    const bool both_atomic = (history.write.atomic & access.atomic) != 0;
    if (history.write.in_flight != 0 || (!both_atomic && races(history.write))) {
      report_race(history.write, "written", shared, word);
    }
    if (use == Use::kReadOnly) {
      fault(cudaErrorLaunchFailure, "__ldg of memory that this kernel writes");
    }
  }
  if (!writes(use)) {
    // Of two concurrent readers the first is kept, since the second is the likelier to write next.
    if (!races(history.read)) {
      history.read = access;
    }
    return;
  }
  if (use != Use::kEndCopy && races(history.read)) {
    report_race(history.read, "read", shared, word);
  }
  history.write = access;
}

void check_races(History* history, size_t offset, size_t bytes, Use use, bool shared) {
  Access access{};
  access.time = block.clock;
  access.thread = block.current->id;
  access.atomic = use == Use::kAtomic ? 1 : 0;
  access.in_flight = use == Use::kBeginCopy ? 1 : 0;
  const size_t end = offset + bytes;
  while (offset < end) {
    const size_t word = offset / kWordBytes;
    const size_t count = std::min(end, (word + 1) * kWordBytes) - offset;
    access.bytes = ((1U << count) - 1) << (offset % kWordBytes);
    check_word(history[word], access, use, shared, word);
    offset += count;
  }
}

void check_allocation(const Device& device, const Allocation& allocation, const void* address,
                      size_t bytes, Use use) {
  allocation.check_range(address, bytes);
  if (!allocation.host_may_access() && !device.reaches(allocation.device)) {
    fault(cudaErrorIllegalAddress, "device ", device.index(), " has no peer access to device ",
          allocation.device);
  }
  if (allocation.space == Space::kSymmetric) {
    device.pe()->note_access(allocation, allocation.offset_of(address), bytes, writes(use));
  }
}

// Constants and __device__ variables lie in the library's image.
bool is_static(const void* address) {
  static const void* last_found = &last_found;
  Dl_info image{};
  if (address != last_found && dladdr(address, &image) == 0) {
    return false;
  }
  last_found = address;
  return true;
}

}  // namespace

bool is_shared(const void* address) {
  return reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(mgg_shared_memory) <
         kSharedWindowBytes;
}

void check_thread_access(const void* address, size_t bytes, Use use) {
  if (block.current->fiber.owns(address)) {
    return;
  }
  if (++block.accesses % kAccessesPerTurn == 0 && use != Use::kEndCopy) {
    preempt();
  }
  if (is_shared(address)) {
    const size_t offset = static_cast<const unsigned char*>(address) - mgg_shared_memory;
    if (offset + bytes > block.launch->config.dynamicSmemBytes) {
      fault(cudaErrorIllegalAddress, "out of bounds: ", bytes, " bytes at offset ", offset, " of ",
            block.launch->config.dynamicSmemBytes, " bytes of shared memory");
    }
    check_races(shared_history.data(), offset, bytes, use, true);
  } else if (const Allocation* allocation = find_allocation(address)) {
    check_allocation(*block.device, *allocation, address, bytes, use);
    check_races(allocation->history, allocation->offset_of(address), bytes, use, false);
  } else if (!is_static(address)) {
    fault(cudaErrorIllegalAddress, "a kernel uses ", address, ", which is not device memory");
  }
}

void check_stream_access(const Device& device, const void* address, size_t bytes, Use use) {
  if (bytes == 0) {
    return;
  }
  const Allocation* allocation = find_allocation(address);
  if (allocation == nullptr) {
    fault(cudaErrorIllegalAddress, "a stream uses ", address, ", which is not device memory");
  }
  check_allocation(device, *allocation, address, bytes, use);
}

void check_host_access(const void* address) {
  const Allocation* allocation = find_allocation(address);
  if (allocation != nullptr && !allocation->host_may_access()) {
    Device::at(allocation->device)
        .fail(Fault(cudaErrorIllegalAddress, "the host used a buffer of " +
                                                 std::to_string(allocation->bytes) +
                                                 " bytes in device memory"));
  }
}

void begin_copy(const Copy& copy) {
  check_thread_access(copy.source, copy.bytes, Use::kRead);
  check_thread_access(copy.destination, copy.bytes, Use::kBeginCopy);
  poison(copy.destination, copy.bytes);
}

void end_copy(const Copy& copy) {
  check_thread_access(copy.destination, copy.bytes, Use::kEndCopy);
  std::memcpy(copy.destination, copy.source, copy.bytes);
}

float atomic_add(float* address, float value) {
  block.code_address = __builtin_return_address(0);
  check_thread_access(address, sizeof value, Use::kAtomic);
  return std::exchange(*address, *address + value);
}

void check_read_only(const void* address, size_t bytes) {
  block.code_address = __builtin_return_address(0);
  if (find_allocation(address) == nullptr) {
    fault(cudaErrorIllegalAddress, "__ldg of something other than global memory");
  }
  check_thread_access(address, bytes, Use::kReadOnly);
}

}  // namespace emulator
