#include "core/thread_group.h"

#include <algorithm>
#include <condition_variable>
#include <map>
#include <mutex>
#include <numeric>
#include <string>
#include <tuple>

#include "core/failure.h"
#include "core/hosts.h"
#include "core/private_window.h"

namespace mgg {
namespace {

struct Gate {
  int waiting = 0;
  uint64_t openings = 0;
};

// What a rank shows the others during a collective call.
struct Offer {
  const void* data = nullptr;
  const int64_t* block_bytes = nullptr;
};

// Sender, receiver, and the message's number between them.
using Address = std::tuple<int, int, uint64_t>;

// What the members of a group have in common.
struct Hub {
  std::mutex mutex;
  std::condition_variable changed;
  Gate gate;
  std::map<int32_t, Gate> host_gates;
  std::vector<Offer> offers;
  std::map<Address, std::vector<std::byte>> messages;
  std::vector<bool> departed;
  int aborted_by = -1;
};

void throw_if_aborted(const Hub& hub) {
  if (hub.aborted_by >= 0) {
    throw Error(MGG_COMMUNICATION_FAILED,
                "rank " + std::to_string(hub.aborted_by) + " has aborted the job");
  }
}

void copy_bytes(const void* source, int64_t source_offset, int64_t bytes, void* target,
                int64_t target_offset) {
  const std::byte* from = static_cast<const std::byte*>(source) + source_offset;
  std::copy(from, from + bytes, static_cast<std::byte*>(target) + target_offset);
}

class Sent final : public Transfer {
 public:
  bool done() override { return true; }
};

class Expected final : public Transfer {
 public:
  Expected(Hub& hub, Address address, void* data, int64_t bytes)
      : hub_(hub), address_(std::move(address)), data_(data), bytes_(bytes) {}

  bool done() override {
    const std::lock_guard lock(hub_.mutex);
    throw_if_aborted(hub_);
    if (const auto message = hub_.messages.extract(address_)) {
      if (static_cast<int64_t>(message.mapped().size()) != bytes_) {
        throw Error(MGG_COMMUNICATION_FAILED, "two ranks disagree on the size of a message");
      }
      copy_bytes(message.mapped().data(), 0, bytes_, data_, 0);
      arrived_ = true;
    }
    return arrived_;
  }

 private:
  Hub& hub_;
  Address address_;
  void* data_;
  int64_t bytes_;
  bool arrived_ = false;
};

class ThreadGroup final : public mgg_group {
 public:
  ThreadGroup(std::shared_ptr<Hub> hub, int own_rank, int ranks_per_host)
      : hub_(std::move(hub)), sent_(hub_->offers.size()), expected_(hub_->offers.size()) {
    rank = own_rank;
    place_on_hosts(*this, std::vector<std::string>(hub_->offers.size()), ranks_per_host);
  }

  ~ThreadGroup() override {
    const std::lock_guard lock(hub_->mutex);
    hub_->departed[rank] = true;
    hub_->changed.notify_all();
  }

  void barrier() override { pass(false); }
  void host_barrier() override { pass(true); }

  void broadcast(void* data, int64_t bytes, int root) override {
    show({data}, [&] {
      if (rank != root) {
        copy_bytes(hub_->offers[root].data, 0, bytes, data, 0);
      }
    });
  }

  void all_gather(const void* mine, int64_t bytes, void* all) override {
    show({mine}, [&] {
      for (int peer = 0; peer < size; ++peer) {
        copy_bytes(hub_->offers[peer].data, 0, bytes, all, peer * bytes);
      }
    });
  }

  void all_to_all(const void* send, const int64_t* send_bytes, void* receive,
                  const int64_t* receive_bytes) override {
    show({send, send_bytes}, [&] {
      int64_t filled = 0;
      for (int peer = 0; peer < size; ++peer) {
        const auto [data, blocks] = hub_->offers[peer];
        if (blocks[rank] != receive_bytes[peer]) {
          throw Error(MGG_INVALID_ARGUMENT,
                      "receive_bytes differs from the send_bytes of rank " + std::to_string(peer));
        }
        const int64_t start = std::accumulate(blocks, blocks + rank, int64_t{0});
        copy_bytes(data, start, blocks[rank], receive, filled);
        filled += blocks[rank];
      }
    });
  }

  std::unique_ptr<SharedWindow> allocate_shared(int64_t bytes) override {
    std::shared_ptr<Pages> own;
    on_all_ranks_or_none(*this, [&] {
      if (host_rank == 0) {
        own = std::make_shared<Pages>(bytes);
      }
    });
    std::unique_ptr<SharedWindow> window;
    show({&own}, [&] {
      const void* pages = hub_->offers[first_rank_of_host(*this)].data;
      window = std::make_unique<PrivateWindow>(*static_cast<const std::shared_ptr<Pages>*>(pages));
    });
    return window;
  }

  std::unique_ptr<Transfer> send(const void* data, int64_t bytes, int peer) override {
    const auto* first = static_cast<const std::byte*>(data);
    std::vector<std::byte> message(first, first + bytes);
    const std::lock_guard lock(hub_->mutex);
    hub_->messages.emplace(Address{rank, peer, sent_[peer]++}, std::move(message));
    return std::make_unique<Sent>();
  }

  std::unique_ptr<Transfer> receive(void* data, int64_t bytes, int peer) override {
    return std::make_unique<Expected>(*hub_, Address{peer, rank, expected_[peer]++}, data, bytes);
  }

  void abort(int /*exit_status*/) override {
    const std::lock_guard lock(hub_->mutex);
    if (hub_->aborted_by < 0) {
      hub_->aborted_by = rank;
    }
    hub_->changed.notify_all();
  }

  void check_peers() override {
    const std::lock_guard lock(hub_->mutex);
    throw_if_aborted(*hub_);
  }

 private:
  void throw_if_hopeless(bool host_only) const {
    throw_if_aborted(*hub_);
    for (int peer = 0; peer < size; ++peer) {
      if (hub_->departed[peer] && (!host_only || hosts[peer] == hosts[rank])) {
        throw Error(MGG_COMMUNICATION_FAILED, "rank " + std::to_string(peer) + " has left the job");
      }
    }
  }

  // All ranks pass or all throw: nobody arrives once a failure is known.
  void pass(bool host_only, bool may_fail = true) {
    std::unique_lock lock(hub_->mutex);
    Gate& gate = host_only ? hub_->host_gates[hosts[rank]] : hub_->gate;
    const uint64_t openings = gate.openings;
    if (may_fail) {
      throw_if_hopeless(host_only);
    }
    if (++gate.waiting == (host_only ? host_size : size)) {
      gate = {0, openings + 1};
      hub_->changed.notify_all();
    }
    while (gate.openings == openings) {
      if (may_fail) {
        throw_if_hopeless(host_only);
      }
      hub_->changed.wait(lock);
    }
  }

  template <typename Read>
  void show(Offer offer, Read read) {
    hub_->offers[rank] = offer;
    pass(false);
    const Outcome outcome = attempt(read);
    // Not even an abort may free a buffer that another rank is still reading.
    pass(false, /*may_fail=*/false);
    if (outcome.status != MGG_OK) {
      throw Error(outcome.status, outcome.message);
    }
  }

  std::shared_ptr<Hub> hub_;
  std::vector<uint64_t> sent_;
  std::vector<uint64_t> expected_;
};

}  // namespace

std::vector<std::unique_ptr<mgg_group>> create_thread_group(int size) {
  const int ranks_per_host = ranks_per_host_setting();
  const auto hub = std::make_shared<Hub>();
  hub->offers.resize(size);
  hub->departed.resize(size);
  std::vector<std::unique_ptr<mgg_group>> members(size);
  for (int rank = 0; rank < size; ++rank) {
    members[rank] = std::make_unique<ThreadGroup>(hub, rank, ranks_per_host);
  }
  return members;
}

}  // namespace mgg
