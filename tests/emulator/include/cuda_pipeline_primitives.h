#pragma once

#include <emulator/kernel.h>

inline void __pipeline_memcpy_async(void* destination, const void* source, size_t bytes) {
  emulator::async_copy(destination, source, bytes);
}

inline void __pipeline_commit() { emulator::commit_async_copies(); }
inline void __pipeline_wait_prior(size_t groups) { emulator::wait_for_async_copies(groups); }
