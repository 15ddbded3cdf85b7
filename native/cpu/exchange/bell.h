#pragma once

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <climits>
#include <cstdint>
#include <ctime>

namespace mgg::cpu {

// Lies in shared memory, and lets the ranks of a host sleep until one of them changes something.
class Bell {
 public:
  // Call it after the change.
  void ring() {
    if (sleepers_ > 0) {
      ++rings_;
      syscall(SYS_futex, &rings_, FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
    }
  }

  // `longest` is below a second.
  template <typename Ready>
  void sleep_unless(Ready ready, std::chrono::nanoseconds longest) {
    ++sleepers_;
    const uint32_t rings = rings_;
    if (!ready()) {
      const timespec timeout{0, longest.count()};
      syscall(SYS_futex, &rings_, FUTEX_WAIT, rings, &timeout, nullptr, 0);
    }
    --sleepers_;
  }

 private:
  std::atomic<uint32_t> rings_;
  std::atomic<uint32_t> sleepers_;
};

}  // namespace mgg::cpu
