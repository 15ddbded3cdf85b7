#include "cuda/transport/transport.h"

#include <algorithm>

#include "core/failure.h"

namespace mgg::cuda {

int64_t largest_of_ranks(mgg_group& group, int64_t mine) {
  std::vector<int64_t> all(group.size);
  group.all_gather(&mine, sizeof mine, all.data());
  return *std::max_element(all.begin(), all.end());
}

void Transport::get(std::byte* /*destination*/, const std::byte* /*source*/, int64_t /*bytes*/,
                    int rank) {
  throw Error(MGG_INTERNAL_ERROR, "rank " + std::to_string(rank) + " is mapped, and needs no get");
}

SymmetricMemory::SymmetricMemory(Transport& transport, int64_t bytes) : transport_(transport) {
  constexpr int64_t kLeastBytes = 16;  // NVSHMEM answers a request for none with NULL.
  const int ranks = transport.group().size;
  on_all_ranks_or_none(transport.group(), [&] { device_parts_ = DeviceArray<std::byte*>(ranks); });
  parts_ = transport.allocate(greater(bytes, kLeastBytes));
  transport.device().upload(static_cast<void*>(device_parts_.data()),
                            static_cast<const void*>(parts_.data()), bytes_of<std::byte*>(ranks));
}

SymmetricMemory::~SymmetricMemory() {
  // After a failure the memory is left alone: a peer may still be reading it.
  attempt([&] {
    transport_.device().synchronize();
    transport_.release(mine());
  });
}

void SymmetricMemory::begin_writing() {
  // Any barrier since the reads will do, such as that of the gradients' all-reduce.
  if (barriers_at_last_read_ == transport_.barriers_so_far()) {
    transport_.barrier();
  }
}

void SymmetricMemory::publish() {
  transport_.barrier();
  read_again();
}

void SymmetricMemory::read_again() { barriers_at_last_read_ = transport_.barriers_so_far(); }

}  // namespace mgg::cuda
