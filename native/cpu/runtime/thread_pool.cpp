#include "cpu/runtime/thread_pool.h"

#include <chrono>
#include <utility>

namespace mgg::cpu {
namespace {

constexpr uint64_t kOpen = uint64_t{1} << 23U;
constexpr uint64_t kMembers = kOpen - 1;
constexpr uint64_t kNextJob = kOpen << 1U;

// Longer than the gaps within an epoch, since waking a thread takes tens of microseconds.
constexpr std::chrono::microseconds kAwakeTime{300};
constexpr int kSpinsPerYield = 64;

uint64_t job_of(uint64_t state) { return state / kNextJob; }

// Spins for a few microseconds, and then offers the core to any thread that needs it.
template <typename Condition>
bool holds_soon(const Condition& condition) {
  for (int spin = 0; spin < kSpinsPerYield; ++spin) {
    if (condition()) {
      return true;
    }
#if defined(__x86_64__)
    __builtin_ia32_pause();
#endif
  }
  std::this_thread::yield();
  return condition();
}

}  // namespace

ThreadPool::ThreadPool(int threads) : shares_(threads) {
  try {
    for (int thread = 1; thread < threads; ++thread) {
      workers_.emplace_back([this, thread] { serve(thread); });
    }
  } catch (const std::system_error& error) {
    stop();
    throw Error(MGG_OUT_OF_MEMORY,
                "cannot start " + std::to_string(threads) + " threads: " + error.what());
  }
}

ThreadPool::~ThreadPool() { stop(); }

void ThreadPool::stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_all();
  for (std::thread& worker : workers_) {
    worker.join();
  }
}

void ThreadPool::run_erased(int64_t count, const void* task, Call call) {
  if (count <= 1 || workers_.empty()) {
    for (int64_t index = 0; index < count; ++index) {
      call(task, index, 0);
    }
    return;
  }
  for (int thread = 0; thread < threads(); ++thread) {
    shares_[thread].next.store(divide_up(count * thread, threads()), std::memory_order_relaxed);
    shares_[thread].end = divide_up(count * (thread + 1), threads());
  }
  task_ = task;
  call_ = call;
  state_ += kNextJob + kOpen;
  if (sleepers_ > 0) {
    const std::lock_guard lock(mutex_);
    wake_.notify_all();
  }
  work(0);
  state_ -= kOpen;
  while (!holds_soon([this] { return (state_ & kMembers) == 0; })) {
  }
  if (failure_) {
    std::rethrow_exception(std::exchange(failure_, nullptr));
  }
}

void ThreadPool::work(int thread) noexcept {
  try {
    for (int step = 0; step < threads(); ++step) {
      Share& share = shares_[(thread + step) % threads()];
      while (share.next.load(std::memory_order_relaxed) < share.end) {
        const int64_t index = share.next.fetch_add(1, std::memory_order_relaxed);
        if (index < share.end) {
          call_(task_, index, thread);
        }
      }
    }
  } catch (...) {
    const std::lock_guard lock(mutex_);
    failure_ = std::current_exception();
  }
}

void ThreadPool::serve(int thread) {
  uint64_t job = 0;
  while (!stopping_) {
    await_job_after(job);
    uint64_t state = state_;
    while ((state & kOpen) != 0 && !state_.compare_exchange_weak(state, state + 1)) {
    }
    job = job_of(state);
    if ((state & kOpen) != 0) {
      work(thread);
      --state_;
    }
  }
}

void ThreadPool::await_job_after(uint64_t job) {
  const auto has_news = [this, job] { return job_of(state_) != job || stopping_; };
  const auto bedtime = std::chrono::steady_clock::now() + kAwakeTime;
  while (!holds_soon(has_news)) {
    if (std::chrono::steady_clock::now() > bedtime) {
      std::unique_lock lock(mutex_);
      ++sleepers_;
      wake_.wait(lock, has_news);
      --sleepers_;
    }
  }
}

}  // namespace mgg::cpu
