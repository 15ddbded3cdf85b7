// One rank's GPU: its stream, its cuBLAS handle and the memory that operations borrow.
#pragma once

#include <cublas_v2.h>
#include <cuda_runtime.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <type_traits>

#include "core/group.h"
#include "cuda/runtime/memory.h"

namespace mgg::cuda {

// Throws MGG_UNAVAILABLE, with the reason, rather than return 0.
int count_devices();
cudaDeviceProp device_properties(int ordinal);
bool can_access_peer(int ordinal, int peer_ordinal);

// What an operation borrows memory for. It may hold one area of each kind at a time.
enum class Scratch : uint8_t { kInput, kTotals, kTerms, kReduction, kCount };

class Device {
 public:
  // Takes the GPU of the rank's place on its host, and makes it the calling thread's device.
  explicit Device(mgg_group& group);

  void make_current() const;
  // Throws rather than wait for ever at a barrier that a lost rank will not reach.
  void synchronize() const;

  [[nodiscard]] int ordinal() const { return ordinal_; }
  [[nodiscard]] const cudaDeviceProp& properties() const { return properties_; }
  [[nodiscard]] cudaStream_t stream() const { return stream_.get(); }
  [[nodiscard]] cublasHandle_t blas() const { return blas_.get(); }
  [[nodiscard]] int64_t resident_warps() const;
  // The most dynamic shared memory that a block may ask for.
  [[nodiscard]] int64_t shared_bytes_per_block() const;

  // These two are queued on the stream. `copy` also reaches mapped peers.
  void zero(void* memory, int64_t bytes) const;
  void copy(void* destination, const void* source, int64_t bytes) const;

  // These wait for the stream.
  void upload(void* destination, const void* source, int64_t bytes) const;
  void download(void* destination, const void* source, int64_t bytes) const;

  template <typename T>
  DeviceArray<T> to_device(const T* items, int64_t count) const {
    DeviceArray<T> array(count);
    upload(static_cast<void*>(array.data()), static_cast<const void*>(items), bytes_of<T>(count));
    return array;
  }

  // Areas only grow, so nothing is allocated after the first epoch.
  template <typename T>
  T* scratch(Scratch kind, int64_t count) {
    return static_cast<T*>(reserve(kind, bytes_of<T>(count)));
  }

 private:
  struct Destroy {
    void operator()(cudaStream_t stream) const { cudaStreamDestroy(stream); }
    void operator()(cublasHandle_t blas) const { cublasDestroy(blas); }
  };

  void* reserve(Scratch kind, int64_t bytes);
  void transfer(void* destination, const void* source, int64_t bytes, cudaMemcpyKind kind) const;
  void transfer_and_wait(void* destination, const void* source, int64_t bytes,
                         cudaMemcpyKind kind) const;

  mgg_group& group_;
  int ordinal_;
  cudaDeviceProp properties_;
  std::unique_ptr<std::remove_pointer_t<cudaStream_t>, Destroy> stream_;
  std::unique_ptr<std::remove_pointer_t<cublasHandle_t>, Destroy> blas_;
  std::array<DeviceArray<std::byte>, static_cast<size_t>(Scratch::kCount)> scratch_;
};

}  // namespace mgg::cuda
