#include "cuda/runtime/device.h"

#include <string>
#include <thread>

#include "cuda/runtime/check.h"

namespace mgg::cuda {
namespace {

constexpr int kOldestMajorCapability = 7;
// Left for the static shared memory of code that a kernel links, such as NVSHMEM's.
constexpr int64_t kReservedSharedBytes = 1024;

}  // namespace

int count_devices() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaSuccess && count > 0) {
    return count;
  }
  cudaGetLastError();
  if (status == cudaErrorInsufficientDriver) {
    throw Error(MGG_UNAVAILABLE,
                "no NVIDIA driver is installed, or it is older than the CUDA toolkit that built "
                "this back end");
  }
  if (status == cudaSuccess || status == cudaErrorNoDevice) {
    throw Error(MGG_UNAVAILABLE, "no CUDA device was found");
  }
  throw Error(MGG_UNAVAILABLE, std::string("CUDA cannot start: ") + cudaGetErrorString(status));
}

cudaDeviceProp device_properties(int ordinal) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, ordinal), "describe a device");
  return properties;
}

bool can_access_peer(int ordinal, int peer_ordinal) {
  int possible = 1;
  if (ordinal != peer_ordinal) {
    check(cudaDeviceCanAccessPeer(&possible, ordinal, peer_ordinal), "query peer access");
  }
  return possible != 0;
}

Device::Device(mgg_group& group)
    : group_(group),
      ordinal_(group.host_rank % count_devices()),
      properties_(device_properties(ordinal_)) {
  if (properties_.major < kOldestMajorCapability) {
    throw Error(MGG_UNAVAILABLE, std::string(properties_.name) +
                                     " is too old: compute capability 7.0 or later is needed");
  }
  make_current();
  // Creates the CUDA context, by which NVSHMEM will find this rank's GPU.
  check(cudaFree(nullptr), "open the device");

  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "create a stream");
  stream_.reset(stream);

  cublasHandle_t blas = nullptr;
  check(cublasCreate(&blas), "start");
  blas_.reset(blas);
  check(cublasSetStream(blas, stream), "take the stream");
  // This mode keeps at least the precision of the operands, so it rules out TF32.
  check(cublasSetMathMode(blas, CUBLAS_DEFAULT_MATH), "set its precision");
}

void Device::make_current() const { check(cudaSetDevice(ordinal_), "select the device"); }

void Device::synchronize() const {
  while (!group_.shares_process && cudaStreamQuery(stream()) == cudaErrorNotReady) {
    group_.check_peers();
    std::this_thread::yield();
  }
  check(cudaStreamSynchronize(stream()), "finish the queued work");
}

int64_t Device::resident_warps() const {
  return int64_t{properties_.multiProcessorCount} * properties_.maxThreadsPerMultiProcessor /
         kWarpSize;
}

int64_t Device::shared_bytes_per_block() const {
  return static_cast<int64_t>(properties_.sharedMemPerBlockOptin) - kReservedSharedBytes;
}

void Device::zero(void* memory, int64_t bytes) const {
  if (bytes > 0) {
    check(cudaMemsetAsync(memory, 0, bytes, stream()), "clear memory");
  }
}

void Device::copy(void* destination, const void* source, int64_t bytes) const {
  transfer(destination, source, bytes, cudaMemcpyDefault);
}

void Device::upload(void* destination, const void* source, int64_t bytes) const {
  transfer_and_wait(destination, source, bytes, cudaMemcpyHostToDevice);
}

void Device::download(void* destination, const void* source, int64_t bytes) const {
  transfer_and_wait(destination, source, bytes, cudaMemcpyDeviceToHost);
}

void Device::transfer_and_wait(void* destination, const void* source, int64_t bytes,
                               cudaMemcpyKind kind) const {
  synchronize();  // With pageable memory the copy itself would wait, blind to lost ranks.
  transfer(destination, source, bytes, kind);
  synchronize();  // With pinned memory it would not wait at all.
}

void Device::transfer(void* destination, const void* source, int64_t bytes,
                      cudaMemcpyKind kind) const {
  if (bytes > 0) {
    check(cudaMemcpyAsync(destination, source, bytes, kind, stream()), "copy memory");
  }
}

void* Device::reserve(Scratch kind, int64_t bytes) {
  DeviceArray<std::byte>& area = scratch_.at(static_cast<size_t>(kind));
  if (area.size() < bytes) {
    synchronize();
    area = {};  // First, so that the old and the new area need not both fit.
    area = DeviceArray<std::byte>(bytes);
  }
  return area.data();
}

}  // namespace mgg::cuda
