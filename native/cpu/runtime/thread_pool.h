// Threads for operations that may last only microseconds.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "cpu/runtime/buffer.h"

namespace mgg::cpu {

// Each thread starts on its own share of a job's tasks, so that it meets the same rows in one
// operation after another, and then helps the others. The caller is thread 0. It never waits for a
// thread that has not joined the job, so a thread without a core costs nothing.
class ThreadPool {
 public:
  explicit ThreadPool(int threads);
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  [[nodiscard]] int threads() const { return static_cast<int>(shares_.size()); }

  // Calls task(index, thread) for each index below `count`, and rethrows what a task throws.
  template <typename Task>
  void run(int64_t count, const Task& task) {
    run_erased(count, &task, [](const void* erased, int64_t index, int thread) {
      (*static_cast<const Task*>(erased))(index, thread);
    });
  }

 private:
  using Call = void (*)(const void* task, int64_t index, int thread);

  struct alignas(kCacheLine) Share {
    std::atomic<int64_t> next{0};
    int64_t end = 0;
  };

  void run_erased(int64_t count, const void* task, Call call);
  void work(int thread) noexcept;
  void serve(int thread);
  void await_job_after(uint64_t job);
  void stop();

  // The job's number, whether threads may still join it, and how many are in it.
  alignas(kCacheLine) std::atomic<uint64_t> state_{0};
  const void* task_ = nullptr;
  Call call_ = nullptr;

  alignas(kCacheLine) std::vector<Share> shares_;
  std::atomic<int> sleepers_{0};
  std::atomic<bool> stopping_{false};
  std::mutex mutex_;
  std::condition_variable wake_;
  std::exception_ptr failure_;
  std::vector<std::thread> workers_;
};

}  // namespace mgg::cpu
