// Ranks that are processes, joined by NVSHMEM. NVSHMEM answers most errors by ending the process,
// so whatever can be checked is checked before it is called.
#include <nvshmem.h>
#include <nvshmemx.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <map>
#include <string>
#include <type_traits>
#include <vector>

#include "core/failure.h"
#include "cuda/runtime/check.h"
#include "cuda/transport/transport.h"

namespace mgg::cuda {
namespace {

// NVSHMEM takes device memory in steps of this size, unless it is told otherwise.
constexpr int64_t kHeapStepBytes = int64_t{512} << 20;
constexpr int64_t kLeastHeapBytes = 2 * kHeapStepBytes;  // Later contexts must make do with it.
constexpr const char* kHeapVariable = "NVSHMEM_SYMMETRIC_SIZE";

// NVSHMEM is one per process. It runs for as long as any context uses it.
struct Session {
  int users = 0;
  int rank = 0;
  int ranks = 0;
  int64_t allocated_bytes = 0;
  int64_t heap_bytes = 0;  // taken from the device so far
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

// Whether the ranks share a host, and every two GPUs that this rank sees have peer access.
bool needs_no_network(const mgg_group& group) {
  const int devices = count_devices();
  bool all_reached = group.host_size == group.size && devices >= group.size;
  for (int reader = 0; all_reached && reader < devices; ++reader) {
    for (int owner = 0; owner < devices; ++owner) {
      all_reached = all_reached && can_access_peer(reader, owner);
    }
  }
  return all_reached;
}

// NVSHMEM reads its settings from the environment, once in a process. The user's own stand.
void configure(mgg_group& group, int64_t heap_bytes) {
  const auto suggest = [](const char* name, const std::string& value) {
    setenv(name, value.c_str(), 0);
  };
  suggest(kHeapVariable, std::to_string(heap_bytes));
  // What is not started cannot fail to start. Of NVSHMEM's collectives we use only the barrier.
  suggest("NVSHMEM_DISABLE_NCCL", "1");
  suggest("NVSHMEM_DISABLE_NVLS", "1");
  const bool is_network_forced = std::getenv("NVSHMEM_DISABLE_P2P") != nullptr;
  if (largest_of_ranks(group, is_network_forced || !needs_no_network(group) ? 1 : 0) == 0) {
    suggest("NVSHMEM_REMOTE_TRANSPORT", "none");
    // Its thread would spin beside ours, only to serve a device-side exit that we never call.
    suggest("NVSHMEM_DISABLE_LOCAL_ONLY_PROXY", "1");
  }
}

void start_nvshmem(mgg_group& group, const Device& device, int64_t heap_bytes) {
  check_hosts_are_equal(group);
  check_devices_differ(group, device);

  heap_bytes = in_heap_steps(largest_of_ranks(group, std::max(heap_bytes, kLeastHeapBytes)));
  configure(group, heap_bytes);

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
  const int64_t free_before = free_device_bytes();
  const int status = nvshmemx_init_attr(NVSHMEMX_INIT_WITH_UNIQUEID, &attributes);
  on_all_ranks_or_none(group, [&] {
    // Most failures return 0, and would end the process at the first allocation.
    if (status != 0 || nvshmemx_init_status() != NVSHMEM_STATUS_IS_INITIALIZED) {
      throw Error(MGG_UNAVAILABLE,
                  "NVSHMEM could not join the GPUs: every pair needs peer access or GPUDirect RDMA "
                  "(nvidia_peermem), and CUDA_VISIBLE_DEVICES must not hide peers; "
                  "NVSHMEM_DEBUG=INFO says more");
    }
  });
  // A heap that cannot grow is taken whole at the start, and one that can as it is needed.
  const bool took_whole_heap = free_before - free_device_bytes() >= heap_bytes;
  session() = {0, group.rank, group.size, 0, took_whole_heap ? heap_bytes : 0};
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
    // After a failure, finalising would end the process or wait for ever.
    if (--session().users == 0) {
      attempt([&] {
        finish_all_streams();
        group().check_peers();
        nvshmem_finalize();
      });
    }
  }

  std::vector<std::byte*> allocate(int64_t bytes) override {
    const int64_t total = session().allocated_bytes + bytes;
    const int64_t growth = total > session().heap_bytes ? in_heap_steps(bytes) : 0;
    on_all_ranks_or_none(group(), [&] {
      finish_all_streams();
      // A failure on one rank alone would leave the others waiting inside NVSHMEM.
      check_heap_fits(growth);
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
    session().heap_bytes += growth;

    std::vector<std::byte*> parts(group().size);
    for (int rank = 0; rank < group().size; ++rank) {
      parts[rank] = static_cast<std::byte*>(rank == group().rank ? mine : nvshmem_ptr(mine, rank));
    }
    return parts;
  }

  void release(std::byte* mine) override {
    finish_all_streams();
    group().check_peers();
    nvshmem_free(mine);  // Begins with a barrier.
    session().allocated_bytes -= sizes_.extract(mine).mapped();
  }

  void get(std::byte* destination, const std::byte* source, int64_t bytes, int rank) override {
    nvshmemx_getmem_on_stream(destination, source, bytes, rank, device().stream());
  }

 private:
  // NVSHMEM's barriers must not overlap, be they of two contexts or inside its host calls.
  void finish_all_streams() const {
    device().synchronize();
    check(cudaDeviceSynchronize(), "finish the queued work");
  }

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
