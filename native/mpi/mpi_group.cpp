#include "mpi/mpi_group.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <climits>
#include <cstring>
#include <fstream>
#include <optional>

#include "core/failure.h"
#include "core/hosts.h"
#include "mpi/calls.h"
#include "mpi/heartbeat.h"
#include "mpi/window.h"

namespace mgg::mpi {
namespace {

constexpr int kDefaultTimeoutSeconds = 20;
constexpr std::chrono::seconds kAbortPatience{3};

// MPI counts in ints, so longer messages travel in pieces.
constexpr int64_t kPieceBytes = int64_t{1} << 30;

enum Tag { kBetweenHosts, kCollective };

std::mutex failure_mutex;
std::string first_failure;

// What a rank tells the others when it joins.
struct Introduction {
  std::array<char, HOST_NAME_MAX + 1> host_name;
  std::array<char, HOST_NAME_MAX + 1> boot_id;
  uint64_t ipc_namespace;
  int thread_level;
  int timeout_seconds;
  int ranks_per_host;

  // Containers on one machine may have the same name and still not share memory.
  [[nodiscard]] std::string machine() const {
    return std::string(host_name.data()) + " " + boot_id.data() + " " +
           std::to_string(ipc_namespace);
  }
};

Introduction introduce() {
  Introduction self{};
  gethostname(self.host_name.data(), HOST_NAME_MAX);
  std::ifstream("/proc/sys/kernel/random/boot_id").getline(self.boot_id.data(), HOST_NAME_MAX);
  struct stat ipc {};
  self.ipc_namespace = stat("/proc/self/ns/ipc", &ipc) == 0 ? ipc.st_ino : 0;
  check(MPI_Query_thread(&self.thread_level), "MPI_Query_thread");
  self.timeout_seconds = whole_number_setting("MGG_TIMEOUT", kDefaultTimeoutSeconds);
  self.ranks_per_host = ranks_per_host_setting();
  return self;
}

// Calls `post(offset, count)` for each piece of a message.
template <typename Post>
void in_pieces(int64_t bytes, Post post) {
  for (int64_t offset = 0; offset < bytes; offset += kPieceBytes) {
    post(offset, static_cast<int>(std::min(kPieceBytes, bytes - offset)));
  }
}

class MpiGroup final : public mgg_group {
 public:
  MpiGroup() {
    shares_process = false;
    check(MPI_Comm_rank(world_.get(), &rank), "MPI_Comm_rank");
    check(MPI_Comm_size(world_.get(), &size), "MPI_Comm_size");
    Introduction self{};
    on_all_ranks_or_none(*this, [&] { self = introduce(); });
    std::vector<Introduction> all(size);
    all_gather(&self, sizeof self, all.data());

    std::vector<std::string> machines;
    std::vector<std::string> host_names;
    bool threaded = true;
    for (const Introduction& member : all) {
      machines.push_back(member.machine());
      host_names.emplace_back(member.host_name.data());
      threaded = threaded && member.thread_level == MPI_THREAD_MULTIPLE;
    }
    // Launchers need not pass the environment to other hosts, so rank 0's settings hold.
    place_on_hosts(*this, machines, all[0].ranks_per_host);
    host_.emplace(world_, hosts[rank]);
    heartbeat_.emplace(rank, host_names, std::chrono::seconds(all[0].timeout_seconds), threaded);
  }

  ~MpiGroup() override {
    if (is_finalized()) {
      return;
    }
    if (attempt([&] { failing_for_good([&] { heartbeat_->leave(); }); }).status != MGG_OK) {
      world_.abandon();
      host_->abandon();
    }
  }

  void barrier() override { barrier_among(world_); }

  void host_barrier() override {
    std::atomic_thread_fence(std::memory_order_seq_cst);
    barrier_among(*host_);
    std::atomic_thread_fence(std::memory_order_seq_cst);
  }

  void broadcast(void* data, int64_t bytes, int root) override {
    Requests requests(*this);
    in_pieces(bytes, [&](int64_t offset, int count) {
      check(MPI_Ibcast(static_cast<char*>(data) + offset, count, MPI_BYTE, root, world_.get(),
                       requests.add(count)),
            "MPI_Ibcast");
    });
    requests.wait();
  }

  void all_gather(const void* mine, int64_t bytes, void* all) override {
    Requests requests(*this);
    if (bytes * size <= kPieceBytes) {
      const auto count = static_cast<int>(bytes);
      check(MPI_Iallgather(mine, count, MPI_BYTE, all, count, MPI_BYTE, world_.get(),
                           requests.add(bytes * size)),
            "MPI_Iallgather");
    } else {
      for (int peer = 0; peer < size; ++peer) {
        requests.receive(static_cast<char*>(all) + peer * bytes, bytes, peer, kCollective);
        requests.send(mine, bytes, peer, kCollective);
      }
    }
    requests.wait();
  }

  void all_to_all(const void* send, const int64_t* send_bytes, void* receive,
                  const int64_t* receive_bytes) override {
    Requests requests(*this);
    const auto* source = static_cast<const char*>(send);
    auto* target = static_cast<char*>(receive);
    for (int peer = 0; peer < size; ++peer) {
      requests.receive(target, receive_bytes[peer], peer, kCollective);
      requests.send(source, send_bytes[peer], peer, kCollective);
      source += send_bytes[peer];
      target += receive_bytes[peer];
    }
    requests.wait();
  }

  std::unique_ptr<SharedWindow> allocate_shared(int64_t bytes) override {
    return allocate_window(*this, bytes);
  }

  std::unique_ptr<Transfer> send(const void* data, int64_t bytes, int peer) override {
    auto requests = std::make_unique<Requests>(*this);
    requests->send(data, bytes, peer, kBetweenHosts);
    return requests;
  }

  std::unique_ptr<Transfer> receive(void* data, int64_t bytes, int peer) override {
    auto requests = std::make_unique<Requests>(*this);
    requests->receive(data, bytes, peer, kBetweenHosts);
    return requests;
  }

  void abort(int exit_status) override {
    // MPI_Abort waits for the launcher, which may lie behind the very link that failed.
    std::thread([exit_status] {
      std::this_thread::sleep_for(kAbortPatience);
      _exit(exit_status);
    }).detach();
    MPI_Abort(MPI_COMM_WORLD, exit_status);
  }

  void check_peers() override {
    if (heartbeat_) {
      failing_for_good([&] { heartbeat_->check(); });
    }
  }

 private:
  class Requests final : public Transfer {
   public:
    explicit Requests(MpiGroup& group) : group_(group) {
      if (is_finalized()) {
        throw Error(MGG_COMMUNICATION_FAILED, "MPI has been finalised");
      }
      if (group_.heartbeat_) {
        group_.heartbeat_->throw_if_failed();
      }
    }

    // The buffers are about to be freed, so MPI must not be driven again.
    ~Requests() override {
      if (!pending_.empty()) {
        attempt([&] { group_.fail("a message between ranks was abandoned"); });
      }
    }

    MPI_Request* add(int64_t bytes) {
      bytes_ += bytes;
      return &pending_.emplace_back(MPI_REQUEST_NULL);
    }

    void send(const void* data, int64_t bytes, int peer, Tag tag) {
      in_pieces(bytes, [&](int64_t offset, int count) {
        check(MPI_Isend(static_cast<const char*>(data) + offset, count, MPI_BYTE, peer, tag,
                        group_.world_.get(), add(count)),
              "MPI_Isend");
      });
    }

    void receive(void* data, int64_t bytes, int peer, Tag tag) {
      in_pieces(bytes, [&](int64_t offset, int count) {
        check(MPI_Irecv(static_cast<char*>(data) + offset, count, MPI_BYTE, peer, tag,
                        group_.world_.get(), add(count)),
              "MPI_Irecv");
      });
    }

    bool done() override {
      group_.failing_for_good([&] {
        while (!pending_.empty() && is_complete(pending_.back())) {
          pending_.pop_back();
        }
      });
      if (!pending_.empty()) {
        group_.check_peers();
      }
      return pending_.empty();
    }

    void wait() {
      wait_until([&] { return done(); }, bytes_);
    }

   private:
    MpiGroup& group_;
    std::vector<MPI_Request> pending_;
    int64_t bytes_ = 0;
  };

  void barrier_among(const Communicator& ranks) {
    Requests requests(*this);
    check(MPI_Ibarrier(ranks.get(), requests.add(0)), "MPI_Ibarrier");
    requests.wait();
  }

  void fail(const std::string& cause) {
    if (heartbeat_) {
      heartbeat_->fail(cause);
    }
    const std::lock_guard lock(failure_mutex);
    if (first_failure.empty()) {
      first_failure = cause;
    }
  }

  template <typename Step>
  void failing_for_good(Step step) {
    try {
      step();
    } catch (const Error& error) {
      fail(error.what());
      throw;
    }
  }

  Communicator world_;
  std::optional<Communicator> host_;
  std::optional<Heartbeat> heartbeat_;
};

}  // namespace

std::unique_ptr<mgg_group> create_group() {
  throw_if_any_group_failed();
  return std::make_unique<MpiGroup>();
}

void throw_if_any_group_failed() {
  const std::lock_guard lock(failure_mutex);
  if (!first_failure.empty()) {
    throw Error(MGG_COMMUNICATION_FAILED, first_failure);
  }
}

}  // namespace mgg::mpi
