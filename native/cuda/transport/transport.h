// How a rank's GPU reaches the memory of the other ranks' GPUs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "core/group.h"
#include "cuda/runtime/device.h"

namespace mgg::cuda {

// Collective.
int64_t largest_of_ranks(mgg_group& group, int64_t mine);

// Creating and destroying it is collective, as are `allocate`, `release` and `barrier`.
class Transport {
 public:
  Transport(mgg_group& group, Device& device) : group_(group), device_(device) {}
  Transport(const Transport&) = delete;
  Transport& operator=(const Transport&) = delete;
  virtual ~Transport() = default;

  [[nodiscard]] mgg_group& group() const { return group_; }
  [[nodiscard]] Device& device() const { return device_; }
  [[nodiscard]] int64_t barriers_so_far() const { return barriers_; }
  [[nodiscard]] virtual bool is_managed() const { return false; }

  // Work queued after it, on any rank, runs after the work that all ranks queued before it.
  void barrier() {
    ++barriers_;
    queue_barrier();
  }

  // Each rank's part as this rank's kernels address it; NULL for a rank that is not mapped.
  virtual std::vector<std::byte*> allocate(int64_t bytes) = 0;
  virtual void release(std::byte* mine) = 0;

  // Queues a copy from `rank`. Both addresses lie in this rank's parts of allocations.
  virtual void get(std::byte* destination, const std::byte* source, int64_t bytes, int rank);

 private:
  virtual void queue_barrier() = 0;

  mgg_group& group_;
  Device& device_;
  int64_t barriers_ = 0;
};

// For one rank, or ranks that are threads of one process. All of them are mapped.
std::unique_ptr<Transport> create_thread_transport(mgg_group& group, Device& device,
                                                   mgg_fetch fetch);

// For ranks that are processes. These two exist only where MGG_WITH_NVSHMEM is defined.
std::unique_ptr<Transport> create_nvshmem_transport(mgg_group& group, Device& device,
                                                    int64_t heap_bytes);
std::string nvshmem_version();

// An equal amount of memory on every rank, which its owner writes and all ranks read. Every method
// that is not const is collective, as are creating and destroying it.
class SymmetricMemory {
 public:
  SymmetricMemory(Transport& transport, int64_t bytes);
  SymmetricMemory(const SymmetricMemory&) = delete;
  SymmetricMemory& operator=(const SymmetricMemory&) = delete;
  ~SymmetricMemory();

  [[nodiscard]] std::byte* mine() const { return parts_[transport_.group().rank]; }
  [[nodiscard]] std::byte* of(int rank) const { return parts_[rank]; }
  // `of` as an array on the device.
  [[nodiscard]] const std::byte* const* parts_on_device() const { return device_parts_.data(); }

  // Comes before the owner's writes: no rank still reads the old contents.
  void begin_writing();
  // Comes after them: every rank's part is complete. It may be read until the next barrier.
  void publish();
  // Comes before reads of what was published earlier.
  void read_again();

 private:
  Transport& transport_;
  DeviceArray<std::byte*> device_parts_;
  std::vector<std::byte*> parts_;
  int64_t barriers_at_last_read_ = -1;
};

}  // namespace mgg::cuda
