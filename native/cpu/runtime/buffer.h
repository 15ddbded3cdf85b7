// Memory for tensors, layouts and temporaries.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "core/pages.h"

namespace mgg::cpu {

constexpr int64_t kCacheLine = 64;

constexpr int64_t divide_up(int64_t value, int64_t unit) { return (value + unit - 1) / unit; }

// Zeroed bytes that start at a cache line. A large buffer takes no memory until it is touched.
// Reading one vector past the end is safe.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(int64_t bytes);

  template <typename T>
  [[nodiscard]] T* as() const {
    return reinterpret_cast<T*>(data_);
  }

 private:
  std::unique_ptr<Pages> pages_;
  std::unique_ptr<std::byte[]> heap_;
  std::byte* data_ = nullptr;
};

// A temporary that only ever grows, so that epochs after the first allocate nothing.
class Scratch {
 public:
  // The contents are undefined.
  template <typename T>
  T* take(int64_t count) {
    const auto bytes = count * static_cast<int64_t>(sizeof(T));
    if (bytes > bytes_) {
      bytes_ = -1;
      buffer_ = Buffer();
      buffer_ = Buffer(bytes);
      bytes_ = bytes;
    }
    return buffer_.as<T>();
  }

 private:
  Buffer buffer_;
  int64_t bytes_ = -1;
};

}  // namespace mgg::cpu
