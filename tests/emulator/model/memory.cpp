#include "memory.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <mutex>

#include "fault.h"

namespace emulator {
namespace {

constexpr size_t kArenaBytes = size_t{1} << 40U;
constexpr size_t kSlotBytes = size_t{1} << 16U;  // a multiple of any page size
constexpr size_t kSlots = kArenaBytes / kSlotBytes;

std::byte* const kArena = reserve_pages(kArenaBytes);
// NOLINTNEXTLINE(bugprone-sizeof-expression): a table of pointers
Allocation** const kOwners = reinterpret_cast<Allocation**>(reserve_pages(kSlots * sizeof(void*)));

size_t history_bytes(size_t bytes) {
  return whole_pages((bytes / kWordBytes + 1) * sizeof(History));
}

std::byte* map_zeros(void* address, size_t bytes, int flags) {
  void* pages = mmap(address, bytes, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | flags, -1, 0);
  if (pages == MAP_FAILED) {
    fault(cudaErrorMemoryAllocation, "cannot reserve ", bytes, " bytes of address space");
  }
  madvise(pages, bytes, MADV_NOHUGEPAGE);
  madvise(pages, bytes, MADV_DONTDUMP);
  return static_cast<std::byte*>(pages);
}

}  // namespace

size_t page_bytes() { return static_cast<size_t>(sysconf(_SC_PAGESIZE)); }

size_t whole_pages(size_t bytes) {
  return (bytes + page_bytes() - 1) / page_bytes() * page_bytes();
}

std::byte* reserve_pages(size_t bytes) { return map_zeros(nullptr, bytes, 0); }

void Allocation::check_range(const void* address, size_t count) const {
  if (freed) {
    fault(cudaErrorIllegalAddress, "use of a freed buffer of ", bytes, " bytes");
  }
  const auto offset = static_cast<size_t>(offset_of(address));
  if (offset > bytes || count > bytes - offset) {
    fault(cudaErrorIllegalAddress, "out of bounds: ", count, " bytes at offset ",
          offset_of(address), " of a buffer of ", bytes, " bytes");
  }
}

Allocation& allocate(Space space, int device, size_t bytes) {
  static std::mutex mutex;
  static auto& allocations = *new std::deque<Allocation>;  // outlives static destructors
  static size_t next_slot = 0;

  const size_t guard = page_bytes();
  const size_t history_offset = guard + whole_pages(bytes) + guard;
  const size_t slots = (history_offset + history_bytes(bytes)) / kSlotBytes + 1;

  const std::lock_guard lock(mutex);
  if (slots > kSlots - next_slot) {
    fault(cudaErrorMemoryAllocation, "the emulator's address space is used up");
  }
  std::byte* start = kArena + next_slot * kSlotBytes;
  Allocation& allocation = allocations.emplace_back();
  allocation.base = start + guard;
  allocation.bytes = bytes;
  allocation.space = space;
  allocation.device = device;
  allocation.history = reinterpret_cast<History*>(start + history_offset);
  std::fill_n(kOwners + next_slot, slots, &allocation);
  next_slot += slots;
  return allocation;
}

void release(Allocation& allocation) {
  allocation.freed = true;
  const size_t bytes = allocation.offset_of(allocation.history) + history_bytes(allocation.bytes);
  map_zeros(allocation.base, bytes, MAP_FIXED);
}

Allocation* find_allocation(const void* address) {
  const size_t offset = reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(kArena);
  return offset < kArenaBytes ? kOwners[offset / kSlotBytes] : nullptr;
}

void poison(void* address, size_t bytes) {
  auto* target = static_cast<std::byte*>(address);
  const size_t tail = bytes % sizeof kPoison;
  for (size_t done = 0; done < bytes - tail; done += sizeof kPoison) {
    std::memcpy(target + done, &kPoison, sizeof kPoison);
  }
  std::memcpy(target + bytes - tail, &kPoison, tail);
}

}  // namespace emulator
