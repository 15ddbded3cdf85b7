#pragma once

#include <cuda_runtime_api.h>

#include <sstream>
#include <stdexcept>
#include <string>

namespace emulator {

// Something that the real system forbids or leaves undefined.
class Fault : public std::runtime_error {
 public:
  Fault(cudaError_t code, const std::string& message) : std::runtime_error(message), code_(code) {}

  [[nodiscard]] cudaError_t code() const { return code_; }

 private:
  cudaError_t code_;
};

// Throws a Fault. In a kernel, it abandons the kernel and throws from the launch.
[[noreturn]] void raise_fault(cudaError_t code, const std::string& message);

template <typename... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fault(cudaError_t code, Parts... parts) {
  std::ostringstream message;
  (message << ... << parts);
  raise_fault(code, message.str());
}

}  // namespace emulator
