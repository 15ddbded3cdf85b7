// How a rank waits: it spins while the answer is probably near, then sleeps ever longer.
#pragma once

#include <algorithm>
#include <chrono>

namespace mgg {

class Backoff {
 public:
  using Duration = std::chrono::nanoseconds;

  Backoff(Duration spin, Duration longest_sleep) : spin_(spin), longest_sleep_(longest_sleep) {}

  // Zero while spinning. Later a share of the time waited, which bounds the delay that it adds.
  [[nodiscard]] Duration next_sleep() const {
    const Duration waited = std::chrono::steady_clock::now() - start_;
    return waited <= spin_ ? Duration::zero() : std::min(waited / kShare, longest_sleep_);
  }

 private:
  static constexpr int kShare = 8;
  Duration spin_;
  Duration longest_sleep_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace mgg
