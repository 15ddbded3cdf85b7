// Ranks in one address space, which read each other by peer access or through managed memory.
#include <algorithm>

#include "core/failure.h"
#include "cuda/runtime/check.h"
#include "cuda/transport/transport.h"

namespace mgg::cuda {
namespace {

class ThreadTransport final : public Transport {
 public:
  ThreadTransport(mgg_group& group, Device& device, MemoryKind kind)
      : Transport(group, device), kind_(kind) {}

  [[nodiscard]] bool is_managed() const override { return kind_ == MemoryKind::kManaged; }

  std::vector<std::byte*> allocate(int64_t bytes) override {
    std::unique_ptr<void, decltype(&free_memory)> mine(nullptr, free_memory);
    on_all_ranks_or_none(group(), [&] { mine.reset(allocate_memory(bytes, kind_)); });
    void* address = mine.release();
    std::vector<std::byte*> parts(group().size);
    group().all_gather(static_cast<const void*>(&address), sizeof address,
                       static_cast<void*>(parts.data()));
    return parts;
  }

  void release(std::byte* mine) override {
    barrier();
    free_memory(mine);
  }

 private:
  void queue_barrier() override {
    if (group().size > 1) {
      device().synchronize();
      group().barrier();
    }
  }

  MemoryKind kind_;
};

void enable_peer_access(const Device& device, const std::vector<int>& ordinals) {
  for (const int ordinal : ordinals) {
    if (ordinal == device.ordinal()) {
      continue;
    }
    if (!can_access_peer(device.ordinal(), ordinal)) {
      throw Error(MGG_UNAVAILABLE, "GPU " + std::to_string(device.ordinal()) +
                                       " has no peer access to GPU " + std::to_string(ordinal) +
                                       "; the fetch method uvm needs none");
    }
    const cudaError_t status = cudaDeviceEnablePeerAccess(ordinal, 0);
    if (status == cudaErrorPeerAccessAlreadyEnabled) {
      cudaGetLastError();
    } else {
      check(status, "enable peer access");
    }
  }
}

bool all_have_peer_access(const std::vector<int>& ordinals) {
  return std::all_of(ordinals.begin(), ordinals.end(), [&](int reader) {
    return std::all_of(ordinals.begin(), ordinals.end(),
                       [&](int owner) { return can_access_peer(reader, owner); });
  });
}

}  // namespace

std::unique_ptr<Transport> create_thread_transport(mgg_group& group, Device& device,
                                                   mgg_fetch fetch) {
  const int ordinal = device.ordinal();
  std::vector<int> ordinals(group.size);
  group.all_gather(&ordinal, sizeof ordinal, ordinals.data());

  MemoryKind kind = MemoryKind::kDevice;
  on_all_ranks_or_none(group, [&] {
    if (fetch != MGG_FETCH_UVM && (fetch != MGG_FETCH_AUTO || all_have_peer_access(ordinals))) {
      enable_peer_access(device, ordinals);
      return;
    }
    kind = MemoryKind::kManaged;
    if (group.size > 1 && device.properties().concurrentManagedAccess == 0) {
      throw Error(MGG_UNAVAILABLE, std::string(device.properties().name) +
                                       " cannot share managed memory with other running GPUs");
    }
  });
  return std::make_unique<ThreadTransport>(group, device, kind);
}

}  // namespace mgg::cuda
