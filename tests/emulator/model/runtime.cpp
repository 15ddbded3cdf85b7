// The CUDA runtime's devices, errors and streams.
#include <cuda_runtime_api.h>

#include <cstdio>
#include <string>
#include <utility>

#include "a100.h"
#include "device.h"
#include "settings.h"

namespace emulator {
namespace {

// Few, so that small inputs make grid-stride loops go round.
constexpr int kProcessors = 2;
constexpr int kVersion = 11080;

thread_local cudaError_t last_error = cudaSuccess;
thread_local std::map<cudaError_t, std::string> messages;

}  // namespace

cudaError_t remember(const Fault& fault) {
  messages[fault.code()] = fault.what();
  return last_error = fault.code();
}

}  // namespace emulator

using emulator::Device;
using emulator::fault;
using emulator::runtime_call;

cudaError_t cudaGetLastError() {
  runtime_call([](Device&) {});
  return std::exchange(emulator::last_error, cudaSuccess);
}

// Says more than the real one: the cause of this thread's last such error.
const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaSuccess ? "no error" : emulator::messages[error].c_str();
}

cudaError_t cudaDriverGetVersion(int* version) { return cudaRuntimeGetVersion(version); }

cudaError_t cudaRuntimeGetVersion(int* version) {
  *version = emulator::kVersion;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  return runtime_call([&](Device&) { *count = emulator::settings::devices(); });
}

cudaError_t cudaSetDevice(int device) {
  try {
    Device::at(device).make_current();
    return cudaSuccess;
  } catch (const emulator::Fault& fault) {
    return remember(fault);
  }
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  return runtime_call([&](Device&) {
    *properties = {};
    (void)std::snprintf(properties->name, sizeof properties->name, "Emulated GPU (on the CPU)");
    properties->uuid.bytes[0] = static_cast<char>(Device::at(device).index() + 1);
    properties->major = 8;
    properties->multiProcessorCount = emulator::kProcessors;
    properties->maxThreadsPerMultiProcessor = emulator::a100::kProcessorThreads;
    properties->sharedMemPerBlockOptin = emulator::a100::kSharedBytesOptIn;
    properties->sharedMemPerMultiprocessor = emulator::a100::kProcessorSharedBytes;
    properties->totalGlobalMem = Device::kMemoryBytes;
    properties->concurrentManagedAccess = 1;
  });
}

cudaError_t cudaDeviceCanAccessPeer(int* can_access, int device, int peer) {
  return runtime_call([&](Device&) {
    const bool differ = &Device::at(device) != &Device::at(peer);
    *can_access = differ && emulator::settings::peers_are_mapped(device, peer) ? 1 : 0;
  });
}

cudaError_t cudaDeviceEnablePeerAccess(int peer, unsigned /*flags*/) {
  return runtime_call([&](Device& device) {
    if (&Device::at(peer) == &device ||
        !emulator::settings::peers_are_mapped(device.index(), peer)) {
      fault(cudaErrorInvalidDevice, "device ", peer, " is no peer of device ", device.index());
    }
    if (!device.enable_peer(peer)) {
      fault(cudaErrorPeerAccessAlreadyEnabled, "peer access is already enabled");
    }
  });
}

cudaError_t cudaDeviceSynchronize() {
  return runtime_call([](Device& device) {
    device.synchronize();
    device.throw_if_failed();
  });
}

cudaError_t cudaDeviceReset() {
  Device::current().reset();
  emulator::last_error = cudaSuccess;
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  return runtime_call(
      [&](Device& device) { *stream = device.create_stream(flags != cudaStreamNonBlocking); });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return runtime_call([&](Device& device) {
    if (stream == nullptr) {
      fault(cudaErrorInvalidResourceHandle, "the default stream cannot be destroyed");
    }
    device.destroy_stream(stream);
  });
}

cudaError_t cudaStreamQuery(cudaStream_t stream) {
  bool is_idle = true;
  const cudaError_t error = runtime_call([&](Device& device) {
    const auto work = device.last_work(stream);
    is_idle = work == nullptr || work->poll();
    device.throw_if_failed();
  });
  return error != cudaSuccess || is_idle ? error : cudaErrorNotReady;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return runtime_call([&](Device& device) {
    device.enqueue(stream, [] {})->finish();
    device.throw_if_failed();
  });
}
