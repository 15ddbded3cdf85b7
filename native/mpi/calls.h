// MPI's calls, with exceptions for errors and waits that leave the core to others.
#pragma once

#include <mpi.h>

#include <array>
#include <chrono>
#include <string>
#include <thread>

#include "core/backoff.h"
#include "core/error.h"

namespace mgg::mpi {

inline void check(int code, const char* call) {
  if (code != MPI_SUCCESS) {
    std::array<char, MPI_MAX_ERROR_STRING> text{};
    int length = 0;
    MPI_Error_string(code, text.data(), &length);
    const std::string cause = text.data();
    throw Error(MGG_COMMUNICATION_FAILED,
                std::string(call) + " failed: " + cause.substr(0, cause.find('\n')));
  }
}

inline bool is_finalized() {
  int finalized = 0;
  MPI_Finalized(&finalized);
  return finalized != 0;
}

inline bool is_complete(MPI_Request& request) {
  int complete = 0;
  check(MPI_Test(&request, &complete, MPI_STATUS_IGNORE), "a message between ranks");
  return complete != 0;
}

// MPI's own waits spin, which starves the awaited rank where ranks outnumber cores.
template <typename Ready>
void wait_until(Ready ready, int64_t bytes = 0) {
  constexpr std::chrono::microseconds kSpin{50};
  constexpr std::chrono::microseconds kLongestSleep{2000};
  // A call of MPI moves only a fragment or so of a large message.
  constexpr int64_t kLargeBytes = int64_t{4} << 20;
  constexpr std::chrono::microseconds kLongestSleepIfLarge{200};
  constexpr int kTriesBetweenSleeps = 16;
  const Backoff backoff(kSpin, bytes < kLargeBytes ? kLongestSleep : kLongestSleepIfLarge);
  for (int64_t tries = 1; !ready(); ++tries) {
    if (tries % kTriesBetweenSleeps == 0) {
      std::this_thread::sleep_for(backoff.next_sleep());
    }
  }
}

// A communicator of our own, so that our messages never meet those of the program around us.
class Communicator {
 public:
  // Collective: a copy of MPI_COMM_WORLD.
  Communicator() {
    MPI_Request request = MPI_REQUEST_NULL;
    check(MPI_Comm_idup(MPI_COMM_WORLD, &handle_, &request), "MPI_Comm_idup");
    wait_until([&] { return is_complete(request); });
    check(MPI_Comm_set_errhandler(handle_, MPI_ERRORS_RETURN), "MPI_Comm_set_errhandler");
  }

  // Collective: the ranks of `whole` that name the same part.
  Communicator(const Communicator& whole, int part) {
    check(MPI_Comm_split(whole.get(), part, 0, &handle_), "MPI_Comm_split");
  }

  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;

  ~Communicator() {
    if (handle_ != MPI_COMM_NULL && !is_finalized()) {
      MPI_Comm_free(&handle_);
    }
  }

  [[nodiscard]] MPI_Comm get() const { return handle_; }

  // After a failure: freeing is collective, and messages may still be under way.
  void abandon() { handle_ = MPI_COMM_NULL; }

 private:
  MPI_Comm handle_ = MPI_COMM_NULL;
};

}  // namespace mgg::mpi
