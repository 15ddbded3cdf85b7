#include "cpu/runtime/buffer.h"

namespace mgg::cpu {
namespace {

// From here on a huge page saves more in TLB misses than it wastes in memory.
constexpr int64_t kSmallestOnHugePages = kHugePageBytes / 4;

}  // namespace

Buffer::Buffer(int64_t bytes) {
  const int64_t readable = bytes + kCacheLine;
  if (bytes >= kSmallestOnHugePages) {
    pages_ = std::make_unique<Pages>(round_up(readable, kHugePageBytes));
    data_ = pages_->data();
    return;
  }
  heap_ = std::make_unique<std::byte[]>(readable + kCacheLine);
  const auto address = reinterpret_cast<intptr_t>(heap_.get());
  data_ = heap_.get() + (round_up(address, kCacheLine) - address);
}

}  // namespace mgg::cpu
