#include <sched.h>

#include <thread>

#include "core/backoff.h"
#include "core/hosts.h"
#include "cpu/exchange/fetch.h"
#include "cpu/exchange/state.h"

namespace mgg::cpu {
namespace {

using std::chrono::microseconds;

// Waking a sleeper costs tens of microseconds, which the epochs of a small graph would feel.
constexpr microseconds kSpinOnOwnCore{300};
constexpr microseconds kSpinOnSharedCore{2};
constexpr microseconds kPollInterval{200};
constexpr microseconds kSleepBetweenPolls{1000};
constexpr microseconds kSleepBetweenChecks{20000};

struct Signals {
  StepCounter barrier;
  Bell bell;
};

bool ranks_outnumber_cores(mgg_group& group) {
  cpu_set_t cores{};
  sched_getaffinity(0, sizeof cores, &cores);
  std::vector<cpu_set_t> all(group.size);
  group.all_gather(&cores, sizeof cores, all.data());
  int ranks = 0;
  for (int rank = 0; rank < group.size; ++rank) {
    if (group.shares_process || group.hosts[rank] == group.hosts[group.rank]) {
      CPU_OR(&cores, &cores, &all[rank]);
      ++ranks;
    }
  }
  return ranks > CPU_COUNT(&cores);
}

void relax() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#endif
}

}  // namespace

Exchange::State::State(mgg_group& members)
    : group(members),
      host_ranks(ranks_by_host(members)),
      spin_(ranks_outnumber_cores(members) ? kSpinOnSharedCore : kSpinOnOwnCore),
      // Two terms for each rank, the host's sum and another host's.
      window_(
          members.allocate_shared(sizeof(Signals) + (2 * members.host_size + 2) * kPieceBytes)) {
  auto* signals = reinterpret_cast<Signals*>(window_->data());
  barrier_ = &signals->barrier;
  bell = &signals->bell;
}

Exchange::State::~State() = default;

std::byte* Exchange::State::piece(int64_t index) const {
  return window_->data() + sizeof(Signals) + index * kPieceBytes;
}

void Exchange::State::arrive(StepCounter& counter, int64_t step) const {
  if (++counter.arrivals == step * group.host_size) {
    bell->ring();
  }
}

void Exchange::State::wait_for_step(const StepCounter& counter, int64_t step) {
  const int64_t everyone = step * group.host_size;
  wait_until([&] { return counter.arrivals >= everyone; });
}

void Exchange::State::host_barrier() {
  arrive(*barrier_, ++barriers_);
  wait_for_step(*barrier_, barriers_);
}

void Exchange::State::wait_until(const std::function<bool()>& ready) { wait(ready, true); }

void Exchange::State::wait_for(const Transfers& transfers) {
  for (const auto& transfer : transfers) {
    wait([&] { return transfer->done(); }, false);
  }
}

void Exchange::State::wait(const std::function<bool()>& ready, bool rings_when_ready) {
  const Backoff backoff(spin_, kSleepBetweenPolls);
  while (!ready()) {
    const auto sleep = backoff.next_sleep();
    const bool spinning = sleep.count() == 0;
    advance(!spinning);
    if (failed_) {
      std::rethrow_exception(failure_);
    }
    if (spinning) {
      relax();
    } else if (rings_when_ready) {
      bell->sleep_unless(ready, fetching_ ? sleep : kSleepBetweenChecks);
    } else {
      std::this_thread::sleep_for(sleep);
    }
  }
}

void Exchange::State::advance(bool check_peers) noexcept {
  if (!fetching_ && !check_peers) {
    return;
  }
  const std::unique_lock lock(messages_, std::try_to_lock);
  if (!lock || failed_) {
    return;
  }
  try {
    if (fetch_ && fetch_->advance()) {
      fetch_.reset();
      fetching_ = false;
    }
    if (check_peers) {
      group.check_peers();
    }
  } catch (...) {
    failure_ = std::current_exception();
    failed_ = true;
  }
}

void Exchange::State::poll() noexcept {
  if (fetching_ && Clock::now() >= next_poll_.load()) {
    advance(false);
    next_poll_ = Clock::now() + kPollInterval;
  }
}

void Exchange::State::start_fetch(std::unique_ptr<Fetch> next) {
  finish_fetch();
  {
    const std::lock_guard lock(messages_);
    fetch_ = std::move(next);
    fetching_ = true;
  }
  advance(false);
}

void Exchange::State::finish_fetch() {
  wait([&] { return !fetching_; }, false);
}

void Exchange::State::drop_fetch() noexcept {
  const std::lock_guard lock(messages_);
  fetch_.reset();
  fetching_ = false;
}

Exchange::Exchange(mgg_group& group) : state_(std::make_unique<State>(group)) {}

Exchange::~Exchange() = default;

mgg_group& Exchange::group() const { return state_->group; }

int64_t Exchange::bytes_from_other_hosts() const { return state_->bytes_from_other_hosts; }

}  // namespace mgg::cpu
