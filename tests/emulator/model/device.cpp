#include "device.h"

#include <array>
#include <cstdio>
#include <thread>

#include "a100.h"
#include "pe.h"
#include "settings.h"

namespace emulator {
namespace {

// A launch blocks when this many are waiting, as it does on hardware.
constexpr int kQueueLength = 1024;

thread_local int current_index = 0;

}  // namespace

void Work::finish() {  // Recurses no deeper than the queues are long
  const std::lock_guard lock(mutex_);
  if (done_) {
    return;
  }
  for (const auto& work : earlier_) {
    if (work != nullptr) {
      work->finish();
    }
  }
  try {
    device_.throw_if_failed();
    action_();
  } catch (const Fault& fault) {
    device_.fail(fault);
  }
  earlier_.clear();
  action_ = nullptr;
  done_ = true;
}

bool Work::poll() {
  if (done_) {
    return true;
  }
  bool is_first_poll = false;
  std::call_once(polled_, [&] {
    std::promise<void> ended;
    in_background_ = ended.get_future();
    std::thread([self = shared_from_this(), ended = std::move(ended)]() mutable {
      self->finish();
      ended.set_value();
    }).detach();
    is_first_poll = true;
  });
  // Waiting a little keeps a polling host from taking a core from the kernels.
  constexpr std::chrono::milliseconds kPatience(10);
  return !is_first_poll && in_background_.wait_for(kPatience) == std::future_status::ready;
}

Device& Device::at(int index) {
  // Never destroyed, because static destructors may still free memory.
  static auto* const devices = [] {
    auto* all = new std::array<Device, kMaxDevices>;
    for (int i = 0; i < kMaxDevices; ++i) {
      all->at(i).index_ = i;
    }
    return all;
  }();
  if (settings::devices() == 0) {
    fault(cudaErrorNoDevice, "no CUDA-capable device is detected");
  }
  if (index < 0 || index >= settings::devices()) {
    fault(cudaErrorInvalidDevice, "there is no device ", index);
  }
  return devices->at(index);
}

Device& Device::current() { return at(current_index); }

void Device::make_current() const { current_index = index_; }

Stream* Device::create_stream(bool waits_for_default) {
  const std::lock_guard lock(mutex_);
  Stream& stream = streams_.emplace_back();
  stream.waits_for_default = waits_for_default;
  return &stream;
}

void Device::destroy_stream(Stream* stream) {
  enqueue(stream, [] {})->finish();
  const std::lock_guard lock(mutex_);
  streams_.remove_if([stream](const Stream& each) { return &each == stream; });
}

Stream& Device::find_stream(Stream* stream) {
  for (Stream& each : streams_) {
    if (stream == nullptr || stream == &each) {
      return each;
    }
  }
  fault(cudaErrorInvalidResourceHandle, "the stream is not one of the current device, ", index_);
}

std::shared_ptr<Work> Device::enqueue(Stream* stream, std::function<void()> action) {
  std::unique_lock lock(mutex_);
  Stream& target = find_stream(stream);
  std::vector<std::shared_ptr<Work>> earlier{target.last};
  if (stream == nullptr) {
    for (const Stream& other : streams_) {
      earlier.push_back(other.waits_for_default ? other.last : nullptr);
    }
  } else if (target.waits_for_default) {
    earlier.push_back(streams_.front().last);
  }
  target.queued = target.last != nullptr && !target.last->is_done() ? target.queued + 1 : 1;
  const bool is_full = target.queued >= kQueueLength;
  auto work = std::make_shared<Work>(*this, std::move(action), std::move(earlier));
  target.last = work;
  lock.unlock();
  if (is_full) {
    work->finish();
  }
  return work;
}

std::shared_ptr<Work> Device::last_work(Stream* stream) {
  const std::lock_guard lock(mutex_);
  return find_stream(stream).last;
}

void Device::synchronize() {
  std::vector<std::shared_ptr<Work>> ends;
  {
    // Newest stream first, which is the order least likely to hide a missing dependency.
    const std::lock_guard lock(mutex_);
    for (auto stream = streams_.rbegin(); stream != streams_.rend(); ++stream) {
      ends.push_back(stream->last);
    }
  }
  const auto nothing = [] {};
  Work(*this, nothing, std::move(ends)).finish();
}

void Device::fail(const Fault& cause) {
  {
    const std::lock_guard lock(mutex_);
    if (failure_) {
      return;
    }
    failure_ = cause;
  }
  (void)std::fprintf(stderr, "emulated device %d: %s\n", index_, cause.what());
  if (Pe* member = pe()) {
    member->abort_job(cause.what());
  }
}

void Device::throw_if_failed() {
  const std::lock_guard lock(mutex_);
  if (failure_) {
    throw Fault(*failure_);
  }
}

void Device::reset() {
  synchronize();
  const std::lock_guard lock(mutex_);
  failure_.reset();
  shared_limits_.clear();
  peers_ = 0;
  launches_ = 0;
}

void Device::reserve_memory(size_t bytes) {
  if (bytes > free_bytes()) {
    fault(cudaErrorMemoryAllocation, "out of memory");
  }
  used_bytes_ += bytes;
}

void Device::set_shared_limit(const void* kernel, size_t bytes) {
  const std::lock_guard lock(mutex_);
  shared_limits_[kernel] = bytes;
}

size_t Device::shared_limit(const void* kernel) {
  const std::lock_guard lock(mutex_);
  const auto found = shared_limits_.find(kernel);
  return found == shared_limits_.end() ? a100::kSharedBytes : found->second;
}

}  // namespace emulator
