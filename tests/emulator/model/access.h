// Checks each load and store: who may make it, its bounds, and whether it races with another.
#pragma once

#include <emulator/kernel.h>

#include <cstddef>

#include "block.h"
#include "device.h"

namespace emulator {

enum class Use {
  kRead,
  kReadOnly,  // through the cache that does not see this kernel's writes
  kWrite,
  kAtomic,
  kBeginCopy,  // the destination is out of bounds to all until kEndCopy
  kEndCopy
};

bool is_shared(const void* address);

// By the current thread of a kernel.
void check_thread_access(const void* address, size_t bytes, Use use);

// By a copy, a library or a collective in one of the device's streams.
void check_stream_access(const Device& device, const void* address, size_t bytes, Use use);

// By host code. It cannot be stopped, so a fault fails the device that owns the memory.
void check_host_access(const void* address);

// An asynchronous copy leaves poison in its destination until it ends.
void begin_copy(const Copy& copy);
void end_copy(const Copy& copy);

}  // namespace emulator
