// The runtime's templates. A kernel is an ordinary function here, so its type must be known.
#pragma once

#include <cuda_runtime_api.h>
#include <emulator/intrinsics.h>
#include <emulator/kernel.h>

#include <type_traits>
#include <utility>

namespace emulator {

template <typename Indices, typename... Parameters>
struct Invoker;

template <size_t... kIndices, typename... Parameters>
struct Invoker<std::index_sequence<kIndices...>, Parameters...> {
  // Not checked, because the arguments lie in host memory.
  __attribute__((no_sanitize("thread"))) static void invoke(const void* kernel,
                                                            [[maybe_unused]] void** arguments) {
    reinterpret_cast<void (*)(Parameters...)>(const_cast<void*>(kernel))(
        *static_cast<const Parameters*>(arguments[kIndices])...);
  }
};

}  // namespace emulator

template <typename... Parameters>
cudaError_t cudaLaunchKernel(void (*kernel)(Parameters...), dim3 grid, dim3 block, void** arguments,
                             size_t shared_bytes = 0, cudaStream_t stream = nullptr) {
  static_assert((std::is_trivially_copy_constructible_v<Parameters> && ...));
  // NOLINTNEXTLINE(bugprone-sizeof-expression): a parameter may be a pointer
  const size_t sizes[] = {sizeof(Parameters)..., 0};
  using Invoker = emulator::Invoker<std::index_sequence_for<Parameters...>, Parameters...>;
  return emulator::enqueue_launch({reinterpret_cast<const void*>(kernel), Invoker::invoke, grid,
                                   block, shared_bytes, arguments, sizes, sizeof...(Parameters)},
                                  stream);
}

template <typename... Parameters>
cudaError_t cudaFuncSetAttribute(void (*kernel)(Parameters...), cudaFuncAttribute /*attribute*/,
                                 int value) {
  return emulator::allow_shared_bytes(reinterpret_cast<const void*>(kernel), value);
}

template <typename... Parameters>
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes,
                                  void (* /*kernel*/)(Parameters...)) {
  return emulator::get_kernel_attributes(attributes);
}
