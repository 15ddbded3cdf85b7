// What the PEs of an NVSHMEM job share: a file in memory, which begins with their meeting place.
#pragma once

#include <nvshmemx.h>
#include <sys/types.h>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "device.h"

namespace emulator {

enum class Collective { kInit, kMalloc, kFree, kBarrier, kFinalize };

class Job {
 public:
  static nvshmemx_uniqueid_t create();

  Job(const nvshmemx_uniqueid_t& id, int rank, int size);
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  ~Job();

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }

  // Waits for all PEs, and raises a fault unless they came with the same arguments.
  void meet(Collective collective, size_t bytes = 0);
  [[nodiscard]] uint32_t meetings() const { return shared_->members[rank_].meetings; }
  [[nodiscard]] bool is_awaited() const;
  void abort(const char* cause);

  // Maps the file's next pages. All PEs do so in the same order.
  void map_next(void* address, size_t bytes);

  [[nodiscard]] uint32_t changes() const { return shared_->changes; }
  void announce_change();
  void await_change(uint32_t changes_seen) const;

 private:
  struct Call {
    Collective collective;
    size_t bytes;
  };

  struct Member {
    std::atomic<pid_t> process;
    std::atomic<uint32_t> meetings;
    std::array<Call, 2> calls;  // a PE is at most one meeting ahead of another
  };

  struct Shared {
    std::atomic<uint32_t> changes;
    std::atomic_flag aborting;
    std::atomic<bool> aborted;
    std::array<char, 512> cause;
    std::array<Member, kMaxDevices> members;
  };

  void await(int peer, uint32_t meeting) const;

  int rank_;
  int size_;
  int file_ = -1;
  size_t mapped_bytes_ = 0;
  Shared* shared_ = nullptr;
};

}  // namespace emulator
