// How ranks reach each other from the host: as threads of one process, or through MPI.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "mgg.h"

namespace mgg {

// One block of memory that all ranks of a host address.
class SharedWindow {
 public:
  virtual ~SharedWindow() = default;
  [[nodiscard]] virtual std::byte* data() const = 0;
};

// A message between hosts, under way.
class Transfer {
 public:
  virtual ~Transfer() = default;
  // Drives progress, so call it often. Throws when the peer has been silent for too long.
  virtual bool done() = 0;
};

}  // namespace mgg

// Calls that involve other ranks are collective, except send and receive.
struct mgg_group {
  virtual ~mgg_group() = default;

  int rank = 0;
  int size = 1;
  int host_rank = 0;
  int host_size = 1;
  bool shares_process = true;
  std::vector<int32_t> hosts{0};

  virtual void barrier() = 0;
  // Among this host's ranks; it also orders their accesses to shared windows.
  virtual void host_barrier() = 0;
  virtual void broadcast(void* data, int64_t bytes, int root) = 0;
  virtual void all_gather(const void* mine, int64_t bytes, void* all) = 0;
  virtual void all_to_all(const void* send, const int64_t* send_bytes, void* receive,
                          const int64_t* receive_bytes) = 0;

  // Page-aligned and zeroed. Hosts may ask for different sizes. Fails on all ranks or on none.
  virtual std::unique_ptr<mgg::SharedWindow> allocate_shared(int64_t bytes) = 0;

  // Only between ranks of different hosts. Messages between two ranks arrive in order.
  virtual std::unique_ptr<mgg::Transfer> send(const void* data, int64_t bytes, int peer) = 0;
  virtual std::unique_ptr<mgg::Transfer> receive(void* data, int64_t bytes, int peer) = 0;

  virtual void abort(int exit_status) = 0;

  // Throws if the job cannot go on. A rank that waits for others by its own means calls this
  // every few milliseconds.
  virtual void check_peers() = 0;
};
