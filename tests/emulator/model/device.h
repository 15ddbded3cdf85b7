// A device and its streams. Queued work runs only when something waits for it.
#pragma once

#include <cuda_runtime_api.h>

#include <atomic>
#include <functional>
#include <future>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "fault.h"

namespace emulator {

constexpr int kMaxDevices = 8;

class Device;
class Pe;

class Work : public std::enable_shared_from_this<Work> {
 public:
  Work(Device& device, std::function<void()> action, std::vector<std::shared_ptr<Work>> earlier)
      : device_(device), action_(std::move(action)), earlier_(std::move(earlier)) {}

  // Runs, on the calling thread, whatever this depends on and then itself, unless that is done.
  void finish();

  // Sets it going on another thread, since it may wait for a peer, and says whether it has ended.
  bool poll();

  [[nodiscard]] bool is_done() const { return done_; }

 private:
  Device& device_;
  std::function<void()> action_;
  std::vector<std::shared_ptr<Work>> earlier_;
  std::mutex mutex_;
  std::atomic<bool> done_ = false;
  std::once_flag polled_;
  std::shared_future<void> in_background_;
};

struct Stream {
  bool waits_for_default = true;
  std::shared_ptr<Work> last;
  int queued = 0;
};

class Device {
 public:
  static constexpr size_t kMemoryBytes = size_t{8} << 30U;

  static Device& at(int index);
  static Device& current();
  void make_current() const;

  [[nodiscard]] int index() const { return index_; }

  Stream* create_stream(bool waits_for_default);
  void destroy_stream(Stream* stream);
  std::shared_ptr<Work> enqueue(Stream* stream, std::function<void()> action);
  std::shared_ptr<Work> last_work(Stream* stream);
  void synchronize();

  // As on hardware, a fault in queued work fails every later call until the device is reset.
  void fail(const Fault& cause);
  void throw_if_failed();
  void reset();

  void reserve_memory(size_t bytes);
  void return_memory(size_t bytes) { used_bytes_ -= bytes; }
  [[nodiscard]] size_t free_bytes() const { return kMemoryBytes - used_bytes_; }

  // False if it was enabled before.
  bool enable_peer(int peer) { return (peers_.fetch_or(1U << peer) & (1U << peer)) == 0; }
  [[nodiscard]] bool reaches(int peer) const {
    return peer == index_ || (peers_ >> peer & 1U) != 0;
  }

  void set_shared_limit(const void* kernel, size_t bytes);
  size_t shared_limit(const void* kernel);

  uint64_t count_launch() { return launches_++; }

  // Null unless NVSHMEM was started on this device.
  [[nodiscard]] Pe* pe() const { return pe_; }
  void set_pe(Pe* pe) { pe_ = pe; }

 private:
  Stream& find_stream(Stream* stream);

  int index_ = 0;
  std::mutex mutex_;
  std::list<Stream> streams_{1};  // the first is the default stream
  std::optional<Fault> failure_;
  std::map<const void*, size_t> shared_limits_;
  std::atomic<size_t> used_bytes_ = 0;
  std::atomic<unsigned> peers_ = 0;
  std::atomic<uint64_t> launches_ = 0;
  std::atomic<Pe*> pe_ = nullptr;
};

// Makes the fault this thread's last error.
cudaError_t remember(const Fault& fault);

// The body of a runtime call, which gets the current device.
template <typename Body>
cudaError_t runtime_call(Body body) {
  try {
    Device& device = Device::current();
    device.throw_if_failed();
    body(device);
    return cudaSuccess;
  } catch (const Fault& fault) {
    return remember(fault);
  }
}

}  // namespace emulator
