#include "pe.h"

#include <sys/mman.h>

#include <cctype>
#include <cstdlib>
#include <string_view>

#include "access.h"
#include "settings.h"

namespace emulator {
namespace {

// The heap never grows, like the real one without CUDA's virtual memory management.
size_t heap_bytes() {
  const char* text = std::getenv("NVSHMEM_SYMMETRIC_SIZE");
  char* suffix = nullptr;
  const size_t number = std::strtoull(text == nullptr ? "1g" : text, &suffix, 10);
  const size_t unit = std::string_view("kmgt").find(static_cast<char>(std::tolower(*suffix)));
  return unit == std::string_view::npos ? number : number << (10 * (unit + 1));
}

size_t footprint(size_t bytes) {
  constexpr size_t kAlignment = 512;
  return (bytes + kAlignment - 1) / kAlignment * kAlignment;
}

size_t symmetric_history_bytes(size_t bytes) {
  return (bytes / kWordBytes + 1) * sizeof(SymmetricHistory);
}

}  // namespace

Pe::Pe(Device& device, const nvshmemx_uniqueid_t& id, int rank, int size)
    : device_(device), job_(id, rank, size), heap_bytes_left_(heap_bytes()) {
  for (int peer = 0; peer < size; ++peer) {
    mapped_.at(peer) = settings::peers_are_mapped(rank, peer);
  }
  device.set_pe(this);
  server_ = std::thread([this] { serve_peers(); });
}

Pe::~Pe() {
  stopping_ = true;
  job_.announce_change();
  server_.join();
  device_.synchronize();
  device_.set_pe(nullptr);
  for (Allocation* own : allocations_) {
    release_copies(*own);
  }
}

void* Pe::allocate_symmetric(size_t bytes) {
  meet_on_host(Collective::kMalloc, bytes);
  if (footprint(bytes) > std::min(heap_bytes_left_, device_.free_bytes())) {
    return nullptr;
  }
  heap_bytes_left_ -= footprint(bytes);
  device_.reserve_memory(bytes);

  std::array<Allocation*, kMaxDevices> copies{};
  for (int peer = 0; peer < size(); ++peer) {
    Allocation& copy = allocate(Space::kSymmetric, device_.index(), bytes);
    copy.pe = peer;
    job_.map_next(copy.base, bytes);
    copy.symmetric_history =
        reinterpret_cast<SymmetricHistory*>(reserve_pages(symmetric_history_bytes(bytes)));
    job_.map_next(copy.symmetric_history, symmetric_history_bytes(bytes));
    copies.at(peer) = &copy;
  }
  Allocation& own = *copies.at(rank());
  own.copies = copies;
  allocations_.insert(&own);
  job_.meet(Collective::kMalloc, bytes);
  return own.base;
}

void Pe::free_symmetric(void* address) {
  Allocation* own = find_allocation(address);
  if (allocations_.count(own) == 0 || own->base != address) {
    fault(cudaErrorInvalidValue, "nvshmem_free of an address that nvshmem_malloc did not return");
  }
  meet_on_host(Collective::kFree, own->bytes);
  madvise(own->base, own->bytes, MADV_REMOVE);
  madvise(own->symmetric_history, symmetric_history_bytes(own->bytes), MADV_REMOVE);
  release_copies(*own);
  allocations_.erase(own);
}

void Pe::release_copies(Allocation& own) {
  for (int peer = 0; peer < size(); ++peer) {
    Allocation& copy = *own.copies.at(peer);
    release(copy);
    munmap(copy.symmetric_history, symmetric_history_bytes(own.bytes));
  }
  heap_bytes_left_ += footprint(own.bytes);
  device_.return_memory(own.bytes);
}

void* Pe::translate(const void* address, int peer) const {
  if (peer < 0 || peer >= size()) {
    fault(cudaErrorIllegalAddress, "there is no PE ", peer);
  }
  const Allocation* own = find_allocation(address);
  if (own == nullptr || own->space != Space::kSymmetric || own->pe != rank()) {
    fault(cudaErrorIllegalAddress, "the source is not in this PE's symmetric memory");
  }
  return own->copies.at(peer)->base + own->offset_of(address);
}

const void* Pe::route_get(const void* destination, const void* source, int peer) const {
  const void* remote = translate(source, peer);
  const Allocation* target = find_allocation(destination);
  if (!maps(peer) && (target == nullptr || target->space != Space::kSymmetric)) {
    fault(cudaErrorIllegalAddress, "a get from PE ", peer, ", which is not mapped, into ",
          is_shared(destination) ? "shared memory" : "memory that is not symmetric");
  }
  return remote;
}

void Pe::note_access(const Allocation& allocation, size_t offset, size_t bytes, bool writes) const {
  if (writes && allocation.pe != rank()) {
    fault(cudaErrorIllegalAddress, "a write to the memory of PE ", allocation.pe,
          ", which the emulator does not model");
  }
  const uint32_t now = stamp();
  for (size_t word = offset / kWordBytes; word * kWordBytes < offset + bytes; ++word) {
    SymmetricHistory& history = allocation.symmetric_history[word];
    // Not poisoned when allocated, because little of a large staging buffer is ever used.
    if (history.write == 0) {
      poison(allocation.base + word * kWordBytes, kWordBytes);
    }
    if (!writes && allocation.pe == rank()) {
      continue;
    }
    // Each side stores before it loads, so at least one of them sees the other.
    std::atomic<uint32_t>& mine = writes ? history.write : history.remote_read;
    if (mine != now) {
      mine = now;
    }
    const uint32_t theirs = writes ? history.remote_read : history.write;
    if (theirs / kMaxDevices == now / kMaxDevices) {
      fault(cudaErrorLaunchFailure, "race between PEs: PE ", writes ? theirs % kMaxDevices : rank(),
            " reads byte ", word * kWordBytes, " of a symmetric buffer and PE ", allocation.pe,
            " writes it, with no barrier between them");
    }
  }
}

void Pe::meet_on_host(Collective collective, size_t bytes) {
  device_.throw_if_failed();
  if (next_barrier() != nullptr) {
    fault(cudaErrorLaunchFailure, "a collective call on the host overlaps a barrier in a stream");
  }
  job_.meet(collective, bytes);
}

void Pe::enqueue_barrier(Stream* stream) {
  auto work = device_.enqueue(stream, [this] { job_.meet(Collective::kBarrier); });
  {
    const std::lock_guard lock(mutex_);
    barriers_.push_back(std::move(work));
  }
  job_.announce_change();
}

std::shared_ptr<Work> Pe::next_barrier() {
  const std::lock_guard lock(mutex_);
  while (!barriers_.empty() && barriers_.front()->is_done()) {
    barriers_.pop_front();
  }
  return barriers_.empty() ? nullptr : barriers_.front();
}

// A peer in a barrier also waits for this PE's stream, whatever this PE's host is doing.
void Pe::serve_peers() {
  for (uint32_t seen = job_.changes(); !stopping_; seen = job_.changes()) {
    const std::shared_ptr<Work> barrier = next_barrier();
    if (barrier != nullptr && job_.is_awaited()) {
      barrier->finish();
    } else {
      job_.await_change(seen);
    }
  }
}

}  // namespace emulator
