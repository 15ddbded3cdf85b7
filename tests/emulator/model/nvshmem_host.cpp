#include <nvshmemx.h>

#include <cstring>

#include "access.h"
#include "pe.h"
#include "settings.h"

namespace emulator {
namespace {

Pe* process_pe = nullptr;

// The real library would hang or end the process. This one fails the device.
template <typename Body>
int nvshmem_call(Body body) {
  try {
    body();
    return 0;
  } catch (const Fault& fault) {
    Device::current().fail(fault);
    return 1;
  }
}

Pe& started_pe() {
  Pe* pe = Device::current().pe();
  if (pe == nullptr) {
    fault(cudaErrorInitializationError, "NVSHMEM was not started on the current device");
  }
  return *pe;
}

}  // namespace
}  // namespace emulator

using emulator::nvshmem_call;
using emulator::process_pe;
using emulator::started_pe;

void nvshmemx_vendor_get_version_info(int* major, int* minor, int* patch) {
  *major = NVSHMEM_VENDOR_MAJOR_VERSION;
  *minor = NVSHMEM_VENDOR_MINOR_VERSION;
  *patch = NVSHMEM_VENDOR_PATCH_VERSION;
}

int nvshmemx_get_uniqueid(nvshmemx_uniqueid_t* id) {
  return nvshmem_call([&] { *id = emulator::Job::create(); });
}

int nvshmemx_set_attr_uniqueid_args(int rank, int size, const nvshmemx_uniqueid_t* id,
                                    nvshmemx_init_attr_t* attributes) {
  *attributes = {id, rank, size};
  return 0;
}

int nvshmemx_init_attr(unsigned flags, nvshmemx_init_attr_t* attributes) {
  return nvshmem_call([&] {
    if (flags != NVSHMEMX_INIT_WITH_UNIQUEID || attributes->id == nullptr) {
      emulator::fault(cudaErrorInitializationError, "NVSHMEM needs a unique id to start");
    }
    if (process_pe != nullptr) {
      emulator::fault(cudaErrorInitializationError, "a process can be only one NVSHMEM PE");
    }
    process_pe = new emulator::Pe(emulator::Device::current(), *attributes->id, attributes->rank,
                                  attributes->size);
  });
}

int nvshmemx_init_status() {
  if (process_pe == nullptr) {
    return NVSHMEM_STATUS_NOT_INITIALIZED;
  }
  return process_pe->size() > emulator::settings::devices() ? NVSHMEM_STATUS_LIMITED_MPG
                                                            : NVSHMEM_STATUS_IS_INITIALIZED;
}

void nvshmem_finalize() {
  nvshmem_call([] { started_pe().meet_on_host(emulator::Collective::kFinalize); });
  delete process_pe;
  process_pe = nullptr;
}

// As in the real library, asking for nothing skips the barrier.
void* nvshmem_malloc(size_t bytes) {
  void* address = nullptr;
  if (bytes > 0) {
    nvshmem_call([&] { address = started_pe().allocate_symmetric(bytes); });
  }
  return address;
}

void nvshmem_free(void* address) {
  if (address != nullptr) {
    nvshmem_call([&] { started_pe().free_symmetric(address); });
  }
}

void* nvshmem_ptr(const void* address, int pe) {
  void* mapped = nullptr;
  nvshmem_call([&] {
    void* remote = started_pe().translate(address, pe);
    mapped = started_pe().maps(pe) ? remote : nullptr;
  });
  return mapped;
}

void nvshmemx_barrier_all_on_stream(cudaStream_t stream) {
  nvshmem_call([&] { started_pe().enqueue_barrier(stream); });
}

void nvshmemx_getmem_on_stream(void* destination, const void* source, size_t bytes, int pe,
                               cudaStream_t stream) {
  nvshmem_call([&] {
    emulator::Device& device = started_pe().device();
    const void* remote = started_pe().route_get(destination, source, pe);
    device.enqueue(stream, [=, &device] {
      check_stream_access(device, remote, bytes, emulator::Use::kRead);
      check_stream_access(device, destination, bytes, emulator::Use::kWrite);
      std::memcpy(destination, remote, bytes);
    });
  });
}
