// Emulated code is compiled with -fsanitize=thread,alignment, which makes the compiler call these
// functions before each load and store. They stand in for the sanitizers' own libraries.
#include <cstring>

#include "access.h"

namespace {

using emulator::Use;

inline void check(const void* address, size_t bytes, Use use, const void* code_address) {
  if (!emulator::Fiber::is_running()) {
    emulator::check_host_access(address);
  } else if (!emulator::block.current->fiber.owns(address)) {
    emulator::block.code_address = code_address;
    emulator::check_thread_access(address, bytes, use);
  }
}

struct TypeMismatch {
  const char* file;
  uint32_t line;
};

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

#define ACCESS_HOOK(name, bytes, use) \
  void name(const void* address) { check(address, bytes, use, __builtin_return_address(0)); }

#define ACCESS_HOOKS(bytes)                                    \
  ACCESS_HOOK(__tsan_read##bytes, bytes, Use::kRead)           \
  ACCESS_HOOK(__tsan_write##bytes, bytes, Use::kWrite)         \
  ACCESS_HOOK(__tsan_unaligned_read##bytes, bytes, Use::kRead) \
  ACCESS_HOOK(__tsan_unaligned_write##bytes, bytes, Use::kWrite)

ACCESS_HOOKS(1)
ACCESS_HOOKS(2)
ACCESS_HOOKS(4)
ACCESS_HOOKS(8)
ACCESS_HOOKS(16)

void __tsan_read_range(const void* address, size_t bytes) {
  check(address, bytes, Use::kRead, __builtin_return_address(0));
}

void __tsan_write_range(const void* address, size_t bytes) {
  check(address, bytes, Use::kWrite, __builtin_return_address(0));
}

// The linker's --wrap sends these calls here.
void* __wrap_memset(void* destination, int value, size_t bytes) {
  if (bytes > 0) {
    check(destination, bytes, Use::kWrite, __builtin_return_address(0));
  }
  return std::memset(destination, value, bytes);
}

void* __wrap_memmove(void* destination, const void* source, size_t bytes) {
  if (bytes > 0) {
    check(source, bytes, Use::kRead, __builtin_return_address(0));
    check(destination, bytes, Use::kWrite, __builtin_return_address(0));
  }
  return std::memmove(destination, source, bytes);
}

void* __wrap_memcpy(void* destination, const void* source, size_t bytes) {
  return __wrap_memmove(destination, source, bytes);
}

void __ubsan_handle_type_mismatch_v1(const TypeMismatch* place, const void* address) {
  if (emulator::Fiber::is_running()) {
    emulator::fault(cudaErrorMisalignedAddress, "misaligned address ", address, " at ", place->file,
                    ":", place->line);
  }
}

void __tsan_init() {}
void __tsan_func_entry(const void* /*caller*/) {}
void __tsan_func_exit() {}
void __tsan_vptr_read(const void* /*object*/) {}
void __tsan_vptr_update(const void* /*object*/, const void* /*table*/) {}

// The instrumentation also replaces the atomic operations of host code.
#define ATOMIC_UPDATE(bits, name, builtin)                                                      \
  uint##bits##_t __tsan_atomic##bits##_##name(uint##bits##_t* target, uint##bits##_t operand) { \
    return builtin(target, operand, __ATOMIC_SEQ_CST);                                          \
  }

#define ATOMIC_HOOKS(bits)                                                               \
  ATOMIC_UPDATE(bits, store, __atomic_exchange_n)                                        \
  ATOMIC_UPDATE(bits, exchange, __atomic_exchange_n)                                     \
  ATOMIC_UPDATE(bits, fetch_add, __atomic_fetch_add)                                     \
  ATOMIC_UPDATE(bits, fetch_sub, __atomic_fetch_sub)                                     \
  uint##bits##_t __tsan_atomic##bits##_load(const uint##bits##_t* source) {              \
    return __atomic_load_n(source, __ATOMIC_SEQ_CST);                                    \
  }                                                                                      \
  bool __tsan_atomic##bits##_compare_exchange_strong(                                    \
      uint##bits##_t* target, uint##bits##_t* expected, uint##bits##_t value) {          \
    return __atomic_compare_exchange_n(target, expected, value, false, __ATOMIC_SEQ_CST, \
                                       __ATOMIC_SEQ_CST);                                \
  }

ATOMIC_HOOKS(8)
ATOMIC_HOOKS(32)
ATOMIC_HOOKS(64)

}  // extern "C"
#pragma GCC visibility pop
