#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "mpi/calls.h"

namespace mgg::mpi {

// Tells a dead peer from a slow one: a thread of each rank greets all others about once a second,
// whatever the rank is doing. A failure is final, and no message of ours moves after it.
class Heartbeat {
 public:
  // Collective. Without `threaded`, which needs MPI_THREAD_MULTIPLE on all ranks, only a peer that
  // has left counts as silent. With a timeout of 0 none does.
  Heartbeat(int rank, const std::vector<std::string>& host_names, std::chrono::seconds timeout,
            bool threaded);
  ~Heartbeat();

  // For a rank that is waiting. Throws if a peer has been silent for too long.
  void check();
  void throw_if_failed();
  void fail(const std::string& cause);

  // Collective. Takes the last greetings off the wire, so that MPI can go on or end cleanly.
  void leave();

 private:
  using Clock = std::chrono::steady_clock;

  struct Peer {
    int rank = 0;
    std::string host_name;
    MPI_Request greeting = MPI_REQUEST_NULL;
    Clock::duration silence{};
    bool has_left = false;
    bool knows_we_left = false;
  };

  void run();
  void stop_thread();
  void stop_thread_when_mpi_ends();
  void listen();
  void greet(int tag);
  void beat();
  void judge(bool leaving);

  Communicator communicator_;
  int rank_;
  std::chrono::seconds timeout_;
  Clock::duration interval_;
  bool threaded_;
  int ending_key_ = MPI_KEYVAL_INVALID;

  std::mutex mutex_;
  std::condition_variable stopped_;
  bool stopping_ = false;
  std::vector<Peer> peers_;
  Clock::time_point last_beat_ = Clock::now();
  std::string failure_;
  std::atomic<bool> failed_{false};
  std::atomic<bool> suspicious_{false};
  std::thread thread_;
};

}  // namespace mgg::mpi
