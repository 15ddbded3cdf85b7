// One stack for each thread of a block, and switches between them.
#pragma once

#include <cstddef>
#include <cstdint>

#if !defined(__x86_64__)
#include <ucontext.h>
#endif

namespace emulator {

class Fiber {
 public:
  static constexpr int kCount = 1024;

  // The fiber will run `entry`, which must not return, on stack number `index`.
  void start(int index, void (*entry)());
  void switch_to(Fiber& next);

  [[nodiscard]] bool owns(const void* address) const {
    return reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(stack_) < kStackBytes;
  }

  // Whether the caller runs on a fiber. Cheaper than a thread-local in a shared library.
  static bool is_running() {
    const char on_stack = 0;
    return reinterpret_cast<uintptr_t>(&on_stack) - reinterpret_cast<uintptr_t>(kStacks) <
           kCount * kStackBytes;
  }

 private:
  static constexpr size_t kStackBytes = size_t{132} << 10U;
  static std::byte* const kStacks;

  std::byte* stack_ = nullptr;
#if defined(__x86_64__)
  void* stack_pointer_ = nullptr;
#else
  ucontext_t context_{};
#endif
};

}  // namespace emulator
