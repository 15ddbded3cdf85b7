// This process's part in an NVSHMEM job.
#pragma once

#include <deque>
#include <set>
#include <thread>

#include "device.h"
#include "job.h"
#include "memory.h"

namespace emulator {

class Pe {
 public:
  Pe(Device& device, const nvshmemx_uniqueid_t& id, int rank, int size);
  Pe(const Pe&) = delete;
  Pe& operator=(const Pe&) = delete;
  ~Pe();

  [[nodiscard]] Device& device() const { return device_; }
  [[nodiscard]] int rank() const { return job_.rank(); }
  [[nodiscard]] int size() const { return job_.size(); }
  [[nodiscard]] bool maps(int peer) const { return mapped_.at(peer); }

  void* allocate_symmetric(size_t bytes);
  void free_symmetric(void* address);

  // Where `peer` has what this PE has at `address`, whether or not that peer is mapped.
  [[nodiscard]] void* translate(const void* address, int peer) const;

  // The source of a get, once its destination is found to be allowed.
  [[nodiscard]] const void* route_get(const void* destination, const void* source, int peer) const;

  // Two PEs race if they use a word between the same two barriers, and one of them writes it.
  void note_access(const Allocation& allocation, size_t offset, size_t bytes, bool writes) const;

  void meet_on_host(Collective collective, size_t bytes = 0);
  void enqueue_barrier(Stream* stream);
  void abort_job(const char* cause) { job_.abort(cause); }

 private:
  [[nodiscard]] uint32_t stamp() const { return job_.meetings() * kMaxDevices + rank(); }
  void release_copies(Allocation& own);
  std::shared_ptr<Work> next_barrier();
  void serve_peers();

  Device& device_;
  Job job_;
  std::array<bool, kMaxDevices> mapped_{};
  size_t heap_bytes_left_;
  std::set<Allocation*> allocations_;

  std::mutex mutex_;
  std::deque<std::shared_ptr<Work>> barriers_;
  std::atomic<bool> stopping_ = false;
  std::thread server_;
};

}  // namespace emulator
