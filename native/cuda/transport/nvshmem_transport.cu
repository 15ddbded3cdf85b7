// Ranks that are processes, joined by NVSHMEM. NVSHMEM answers most errors by ending the process,
// so whatever can be checked is checked before it is called.
#include <nvshmem.h>
#include <nvshmemx.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <map>
#include <string>

#include "core/failure.h"
#include "cuda/runtime/check.h"
#include "cuda/transport/transport.h"

namespace mgg::cuda {
namespace {

// NVSHMEM takes device memory in steps of this size, unless it is told otherwise.
constexpr int64_t kHeapStepBytes = int64_t{512} << 20;
constexpr const char* kHeapVariable = "NVSHMEM_SYMMETRIC_SIZE";

// NVSHMEM is one per process. It runs for as long as any context uses it.
struct Session {
  int users = 0;
  int rank = 0;
  int ranks = 0;
  int64_t allocated_bytes = 0;
  int64_t most_allocated_bytes = 0;
  cudaStream_t stream_of_last_barrier = nullptr;
};

Session& session() {
  static Session instance;
  return instance;
}

struct Version {
  int major = 0;
  int minor = 0;
  int patch = 0;
};

Version loaded_version() {
  Version version;
  nvshmemx_vendor_get_version_info(&version.major, &version.minor, &version.patch);
  return version;
}

void check_version() {
  const Version loaded = loaded_version();
  if (loaded.major != NVSHMEM_VENDOR_MAJOR_VERSION || loaded.minor < NVSHMEM_VENDOR_MINOR_VERSION) {
    throw Error(MGG_UNAVAILABLE, "this back end was built for NVSHMEM " +
                                     std::to_string(NVSHMEM_VENDOR_MAJOR_VERSION) + "." +
                                     std::to_string(NVSHMEM_VENDOR_MINOR_VERSION) +
                                     ", but libnvshmem_host is " + nvshmem_version() +
                                     "; check LD_LIBRARY_PATH");
  }
}

void check_hosts_are_equal(const mgg_group& group) {
  for (const int32_t host : group.hosts) {
    const auto ranks = std::count(group.hosts.begin(), group.hosts.end(), host);
    const auto first_ranks = std::count(group.hosts.begin(), group.hosts.end(), 0);
    if (ranks != first_ranks) {
      throw Error(MGG_INVALID_ARGUMENT,
                  "NVSHMEM needs the same number of ranks on every host, but host 0 has " +
                      std::to_string(first_ranks) + " and host " + std::to_string(host) + " has " +
                      std::to_string(ranks));
    }
  }
}

// By UUID, because a launcher may show each rank a GPU of its own as device 0.
void check_devices_differ(mgg_group& group, const Device& device) {
  const auto& uuid = device.properties().uuid;
  std::vector<std::decay_t<decltype(uuid)>> all(group.size);
  group.all_gather(&uuid, sizeof uuid, all.data());
  for (int second = 1; second < group.size; ++second) {
    for (int first = 0; first < second; ++first) {
      if (group.hosts[first] == group.hosts[second] &&
          std::memcmp(all[first].bytes, all[second].bytes, sizeof uuid.bytes) == 0) {
        throw Error(MGG_UNAVAILABLE, "ranks " + std::to_string(first) + " and " +
                                         std::to_string(second) +
                                         " would share a GPU; start at most one rank per GPU");
      }
    }
  }
}

void check_heap_fits(int64_t growth_bytes) {
  const int64_t free = free_device_bytes();
  if (growth_bytes > free) {
    throw Error(MGG_OUT_OF_MEMORY, "the GPU is out of memory: NVSHMEM's heap needs " +
                                       mebibytes(growth_bytes) + ", and " + mebibytes(free) +
                                       " are free");
  }
}

int64_t in_heap_steps(int64_t bytes) { return divide_up(bytes, kHeapStepBytes) * kHeapStepBytes; }

// NVSHMEM reads the size of a heap that cannot grow from the environment. A user's value stands.
class HeapSizeSetting {
 public:
  explicit HeapSizeSetting(int64_t bytes) : is_ours_(std::getenv(kHeapVariable) == nullptr) {
    setenv(kHeapVariable, std::to_string(bytes).c_str(), 0);
  }
  HeapSizeSetting(const HeapSizeSetting&) = delete;
  HeapSizeSetting& operator=(const HeapSizeSetting&) = delete;
  ~HeapSizeSetting() {
    if (is_ours_) {
      unsetenv(kHeapVariable);
    }
  }

 private:
  bool is_ours_;
};

void start_nvshmem(mgg_group& group, const Device& device, int64_t heap_bytes) {
  check_hosts_are_equal(group);
  check_devices_differ(group, device);

  std::vector<int64_t> requests(group.size);
  group.all_gather(&heap_bytes, sizeof heap_bytes, requests.data());
  heap_bytes = in_heap_steps(*std::max_element(requests.begin(), requests.end()));
  const HeapSizeSetting setting(heap_bytes);

  nvshmemx_uniqueid_t id = NVSHMEMX_UNIQUEID_INITIALIZER;
  on_all_ranks_or_none(group, [&] {
    check_version();
    check_heap_fits(heap_bytes);
    if (nvshmemx_init_status() != NVSHMEM_STATUS_NOT_INITIALIZED) {
      throw Error(MGG_UNAVAILABLE,
                  "NVSHMEM has failed to start in this process, or other code has started it");
    }
    if (group.rank == 0 && nvshmemx_get_uniqueid(&id) != 0) {
      throw Error(MGG_UNAVAILABLE,
                  "NVSHMEM cannot bootstrap: nvshmem_bootstrap_uid.so must lie beside "
                  "libnvshmem_host or on LD_LIBRARY_PATH, and NVSHMEM_BOOTSTRAP_UID_SOCK_IFNAME "
                  "may have to name a network interface");
    }
  });
  group.broadcast(&id, sizeof id, 0);

  nvshmemx_init_attr_t attributes = NVSHMEMX_INIT_ATTR_INITIALIZER;
  nvshmemx_set_attr_uniqueid_args(group.rank, group.size, &id, &attributes);
  const int status = nvshmemx_init_attr(NVSHMEMX_INIT_WITH_UNIQUEID, &attributes);
  on_all_ranks_or_none(group, [&] {
    // Most failures return 0, and would end the process at the first allocation.
    if (status != 0 || nvshmemx_init_status() != NVSHMEM_STATUS_IS_INITIALIZED) {
      throw Error(
          MGG_UNAVAILABLE,
          "NVSHMEM could not join the GPUs: every pair needs peer access or GPUDirect RDMA "
          "(nvidia_peermem), and CUDA_VISIBLE_DEVICES must not hide peers; "
          "NVSHMEM_DEBUG=INFO says more, and NVSHMEM_DISABLE_NVLS=1 helps if cuMemMap failed");
    }
  });
  session() = {0, group.rank, group.size};
}

class NvshmemTransport final : public Transport {
 public:
  NvshmemTransport(mgg_group& group, Device& device, int64_t heap_bytes)
      : Transport(group, device) {
    if (session().users == 0) {
      start_nvshmem(group, device, heap_bytes);
    } else if (session().rank != group.rank || session().ranks != group.size) {
      throw Error(MGG_INVALID_ARGUMENT, "NVSHMEM is in use by a context of another group");
    }
    ++session().users;
  }

  ~NvshmemTransport() override {
    // On a device that has failed, finalising would end the process.
    if (--session().users == 0 && cudaDeviceSynchronize() == cudaSuccess) {
      nvshmem_finalize();
    }
  }

  std::vector<std::byte*> allocate(int64_t bytes) override {
    const int64_t total = session().allocated_bytes + bytes;
    on_all_ranks_or_none(group(), [&] {
      finish_all_streams();
      // A failure on one rank alone would leave the others waiting inside NVSHMEM.
      check_heap_fits(total - in_heap_steps(session().most_allocated_bytes));
    });
    void* mine = nvshmem_malloc(bytes);
    on_all_ranks_or_none(group(), [&] {
      if (mine == nullptr) {
        throw Error(MGG_OUT_OF_MEMORY, "NVSHMEM's heap has no room for " + mebibytes(bytes) +
                                           " more; " + kHeapVariable + " sets its size");
      }
    });
    sizes_[mine] = bytes;
    session().allocated_bytes = total;
    session().most_allocated_bytes = greater(session().most_allocated_bytes, total);

    std::vector<std::byte*> parts(group().size);
    for (int rank = 0; rank < group().size; ++rank) {
      parts[rank] = static_cast<std::byte*>(rank == group().rank ? mine : nvshmem_ptr(mine, rank));
    }
    return parts;
  }

  void release(std::byte* mine) override {
    finish_all_streams();
    nvshmem_free(mine);  // Begins with a barrier.
    session().allocated_bytes -= sizes_.extract(mine).mapped();
  }

  void get(std::byte* destination, const std::byte* source, int64_t bytes, int rank) override {
    nvshmemx_getmem_on_stream(destination, source, bytes, rank, device().stream());
  }

 private:
  // NVSHMEM's barriers must not overlap, be they of two contexts or inside its host calls.
  static void finish_all_streams() { check(cudaDeviceSynchronize(), "finish the queued work"); }

  void queue_barrier() override {
    if (session().stream_of_last_barrier != device().stream()) {
      finish_all_streams();
      session().stream_of_last_barrier = device().stream();
    }
    nvshmemx_barrier_all_on_stream(device().stream());
  }

  std::map<void*, int64_t> sizes_;
};

}  // namespace

std::unique_ptr<Transport> create_nvshmem_transport(mgg_group& group, Device& device,
                                                    int64_t heap_bytes) {
  return std::make_unique<NvshmemTransport>(group, device, heap_bytes);
}

std::string nvshmem_version() {
  const Version version = loaded_version();
  return std::to_string(version.major) + "." + std::to_string(version.minor) + "." +
         std::to_string(version.patch);
}

}  // namespace mgg::cuda
