// The runtime's templates. A kernel is an ordinary function here, so its type must be known.
#pragma once

#include <cuda_runtime_api.h>
#include <emulator/intrinsics.h>
#include <emulator/kernel.h>

#include <type_traits>
#include <utility>

namespace emulator {

// Not checked, because the closure lies in host memory.
template <typename Closure>
__attribute__((no_sanitize("thread"))) void invoke(const void* closure) {
  const Closure on_stack = *static_cast<const Closure*>(closure);
  on_stack();
}

template <typename... Parameters>
cudaError_t launch_converted(const cudaLaunchConfig_t& config, void (*kernel)(Parameters...),
                             std::common_type_t<Parameters>... arguments) {
  static_assert((std::is_trivially_copy_constructible_v<Parameters> && ...));
  const auto closure = [=] { kernel(arguments...); };
  return enqueue_launch({reinterpret_cast<const void*>(kernel), config, invoke<decltype(closure)>,
                         &closure, sizeof closure});
}

}  // namespace emulator

template <typename... Parameters, typename... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               Arguments&&... arguments) {
  return emulator::launch_converted(*config, kernel, std::forward<Arguments>(arguments)...);
}

template <typename... Parameters>
cudaError_t cudaFuncSetAttribute(void (*kernel)(Parameters...), cudaFuncAttribute /*attribute*/,
                                 int value) {
  return emulator::allow_shared_bytes(reinterpret_cast<const void*>(kernel), value);
}
