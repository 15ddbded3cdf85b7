// Large blocks of memory on huge pages, which spare random row reads most of their TLB misses.
#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <string>

#include "core/error.h"
#include "core/settings.h"

namespace mgg {

constexpr int64_t kHugePageBytes = int64_t{2} << 20;
constexpr int64_t kMegabyte = 1000000;

constexpr int64_t round_up(int64_t value, int64_t unit) { return (value + unit - 1) / unit * unit; }

inline std::string megabytes(int64_t bytes) {
  return std::to_string((bytes + kMegabyte / 2) / kMegabyte) + " MB";
}

inline bool deserves_huge_pages(int64_t bytes) {
  return bytes >= kHugePageBytes && setting("MGG_HUGE_PAGES") != "0";
}

// Zeroed private memory that starts at a huge page's boundary.
class Pages {
 public:
  explicit Pages(int64_t bytes)
      : mapped_bytes_(bytes + kHugePageBytes),
        mapping_(mmap(nullptr, mapped_bytes_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
                      -1, 0)) {
    if (mapping_ == MAP_FAILED) {
      throw Error(MGG_OUT_OF_MEMORY, "cannot allocate " + megabytes(bytes) + " of memory");
    }
    const auto address = reinterpret_cast<intptr_t>(mapping_);
    data_ = static_cast<std::byte*>(mapping_) + (round_up(address, kHugePageBytes) - address);
    if (deserves_huge_pages(bytes)) {
      madvise(data_, bytes, MADV_HUGEPAGE);  // Only advice: small pages work too.
    }
  }
  Pages(const Pages&) = delete;
  Pages& operator=(const Pages&) = delete;
  ~Pages() { munmap(mapping_, mapped_bytes_); }

  [[nodiscard]] std::byte* data() const { return data_; }

 private:
  int64_t mapped_bytes_;
  void* mapping_;
  std::byte* data_ = nullptr;
};

}  // namespace mgg
