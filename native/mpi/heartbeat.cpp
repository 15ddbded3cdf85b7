#include "mpi/heartbeat.h"

#include <algorithm>

#include "core/failure.h"

namespace mgg::mpi {
namespace {

constexpr int kAlive = 0;
constexpr int kLeaving = 1;
constexpr int kBeatsPerTimeout = 10;
constexpr std::chrono::milliseconds kLongestInterval{1000};

// A rank that still hears a lower one waits this many beats longer, so that one rank reports.
constexpr int kBeatsOfDeference = 4;

std::chrono::milliseconds interval_for(std::chrono::milliseconds timeout) {
  return timeout.count() == 0 ? kLongestInterval
                              : std::min(kLongestInterval, timeout / kBeatsPerTimeout);
}

}  // namespace

Heartbeat::Heartbeat(int rank, const std::vector<std::string>& host_names,
                     std::chrono::seconds timeout, bool threaded)
    : rank_(rank),
      timeout_(timeout),
      interval_(interval_for(timeout)),
      threaded_(threaded && timeout.count() > 0) {
  for (const std::string& host_name : host_names) {
    const auto number = static_cast<int>(peers_.size());
    peers_.push_back({number, host_name});
  }
  peers_[rank].has_left = true;
  peers_[rank].knows_we_left = true;
  if (threaded_) {
    thread_ = std::thread([this] { run(); });
    stop_thread_when_mpi_ends();
  }
}

Heartbeat::~Heartbeat() {
  stop_thread();
  if (ending_key_ != MPI_KEYVAL_INVALID && !is_finalized()) {
    MPI_Comm_delete_attr(MPI_COMM_SELF, ending_key_);
    MPI_Comm_free_keyval(&ending_key_);
  }
  if (failed_) {
    communicator_.abandon();
  }
}

// The program may finalise MPI before it destroys the group, and a later call would end the
// process. MPI_Finalize begins by deleting the attributes of MPI_COMM_SELF.
void Heartbeat::stop_thread_when_mpi_ends() {
  const auto stop = [](MPI_Comm /*self*/, int /*key*/, void* heartbeat, void* /*extra*/) {
    static_cast<Heartbeat*>(heartbeat)->stop_thread();
    return MPI_SUCCESS;
  };
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, stop, &ending_key_, nullptr);
  MPI_Comm_set_attr(MPI_COMM_SELF, ending_key_, this);
}

void Heartbeat::stop_thread() {
  if (thread_.joinable()) {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    stopped_.notify_all();
    thread_.join();
  }
}

void Heartbeat::run() {
  std::unique_lock lock(mutex_);
  while (!stopped_.wait_for(lock, interval_, [&] { return stopping_ || failed_; })) {
    const Outcome outcome = attempt([&] {
      beat();
      greet(kAlive);
    });
    if (outcome.status != MGG_OK) {
      failure_ = outcome.message;
      failed_ = true;
    }
  }
}

void Heartbeat::listen() {
  // One call of MPI may take in only one message, so a single miss proves nothing.
  for (size_t misses = 0; misses < peers_.size() + kBeatsPerTimeout;) {
    int found = 0;
    MPI_Status status{};
    mpi::check(MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, communicator_.get(), &found, &status),
               "MPI_Iprobe");
    if (found == 0) {
      ++misses;
      continue;
    }
    mpi::check(MPI_Recv(nullptr, 0, MPI_BYTE, status.MPI_SOURCE, status.MPI_TAG,
                        communicator_.get(), MPI_STATUS_IGNORE),
               "MPI_Recv");
    peers_[status.MPI_SOURCE].silence = {};
    peers_[status.MPI_SOURCE].has_left = status.MPI_TAG == kLeaving;
  }
}

void Heartbeat::greet(int tag) {
  for (Peer& peer : peers_) {
    if (is_complete(peer.greeting) && !peer.knows_we_left) {
      mpi::check(
          MPI_Isend(nullptr, 0, MPI_BYTE, peer.rank, tag, communicator_.get(), &peer.greeting),
          "MPI_Isend");
      peer.knows_we_left = tag == kLeaving;
    }
  }
}

void Heartbeat::beat() {
  // Time in which this process stood still, as in a suspended job, is not held against the others.
  const Clock::time_point now = Clock::now();
  const Clock::duration passed = std::min(now - last_beat_, 2 * interval_);
  last_beat_ = now;
  for (Peer& peer : peers_) {
    if (peer.rank != rank_ && (threaded_ || peer.has_left)) {
      peer.silence += passed;
    }
  }
  listen();
  suspicious_ = timeout_.count() > 0 && std::any_of(peers_.begin(), peers_.end(), [&](auto& peer) {
                  return peer.silence >= timeout_;
                });
}

void Heartbeat::judge(bool leaving) {
  Clock::duration limit = timeout_;
  if (std::any_of(peers_.begin(), peers_.begin() + rank_,
                  [&](const Peer& peer) { return peer.silence < limit / 2; })) {
    limit += kBeatsOfDeference * interval_;
  }
  for (const Peer& peer : peers_) {
    if (peer.silence >= limit && !(leaving && peer.has_left)) {
      const std::string what = peer.has_left
                                   ? " has left the job while others wait for it"
                                   : " has been silent for " + std::to_string(timeout_.count()) +
                                         " s: it or its link is down (MGG_TIMEOUT sets the limit)";
      throw Error(MGG_COMMUNICATION_FAILED,
                  "rank " + std::to_string(peer.rank) + " on " + peer.host_name + what);
    }
  }
}

void Heartbeat::check() {
  throw_if_failed();
  if (threaded_ && !suspicious_) {
    return;
  }
  const std::lock_guard lock(mutex_);
  if (!threaded_ && Clock::now() - last_beat_ >= interval_) {
    beat();
  }
  if (suspicious_) {
    judge(false);
  }
}

void Heartbeat::throw_if_failed() {
  if (failed_) {
    throw Error(MGG_COMMUNICATION_FAILED, failure_);
  }
}

void Heartbeat::fail(const std::string& cause) {
  const std::lock_guard lock(mutex_);
  if (!failed_) {
    failure_ = cause;
    failed_ = true;
  }
}

void Heartbeat::leave() {
  stop_thread();
  throw_if_failed();
  wait_until([&] {
    greet(kLeaving);
    beat();
    if (suspicious_) {
      judge(true);
    }
    return std::all_of(peers_.begin(), peers_.end(), [](const Peer& peer) {
      return peer.has_left && peer.knows_we_left && peer.greeting == MPI_REQUEST_NULL;
    });
  });
}

}  // namespace mgg::mpi
