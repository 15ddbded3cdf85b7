#include "job.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <string>

#include "memory.h"
#include "settings.h"

namespace emulator {
namespace {

constexpr off_t kSparseFileBytes = off_t{1} << 40U;

// Holds the file open between nvshmemx_get_uniqueid and the moment when all have joined.
int offered_file = -1;

void withdraw_offer() {
  if (offered_file >= 0) {
    close(offered_file);
    offered_file = -1;
  }
}

const char* name_of(Collective collective) {
  constexpr std::array kNames{"nvshmemx_init_attr", "nvshmem_malloc", "nvshmem_free", "a barrier",
                              "nvshmem_finalize"};
  return kNames.at(static_cast<size_t>(collective));
}

}  // namespace

// Unlike a file in /dev/shm, this one has no size limit and cannot be left behind.
nvshmemx_uniqueid_t Job::create() {
  withdraw_offer();
  offered_file = memfd_create("mgg-emulator", MFD_CLOEXEC);
  if (offered_file < 0 || ftruncate(offered_file, kSparseFileBytes) != 0) {
    fault(cudaErrorOperatingSystem, "cannot create the symmetric heap: ", std::strerror(errno));
  }
  nvshmemx_uniqueid_t id = NVSHMEMX_UNIQUEID_INITIALIZER;
  (void)std::snprintf(id.opaque, sizeof id.opaque, "/proc/%d/fd/%d", getpid(), offered_file);
  return id;
}

Job::Job(const nvshmemx_uniqueid_t& id, int rank, int size) : rank_(rank), size_(size) {
  if (rank < 0 || rank >= size || size > kMaxDevices) {
    fault(cudaErrorInvalidValue, "cannot emulate PE ", rank, " of ", size);
  }
  file_ = open(id.opaque, O_RDWR | O_CLOEXEC);
  if (file_ < 0) {
    fault(cudaErrorOperatingSystem, "the unique id names no job on this host");
  }
  shared_ = reinterpret_cast<Shared*>(reserve_pages(sizeof(Shared)));
  map_next(shared_, sizeof(Shared));
  shared_->members[rank].process = getpid();
  meet(Collective::kInit, size);
  withdraw_offer();
}

Job::~Job() {
  munmap(shared_, sizeof(Shared));
  close(file_);
}

void Job::map_next(void* address, size_t bytes) {
  if (mmap(address, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file_,
           static_cast<off_t>(mapped_bytes_)) == MAP_FAILED) {
    fault(cudaErrorOperatingSystem, "cannot map the symmetric heap: ", std::strerror(errno));
  }
  mapped_bytes_ += whole_pages(bytes);
}

void Job::meet(Collective collective, size_t bytes) {
  const uint32_t meeting = meetings() + 1;
  shared_->members[rank_].calls[meeting % 2] = {collective, bytes};
  shared_->members[rank_].meetings = meeting;
  announce_change();
  for (int peer = 0; peer < size_; ++peer) {
    await(peer, meeting);
    const Call& theirs = shared_->members[peer].calls[meeting % 2];
    if (theirs.collective != collective) {
      fault(cudaErrorLaunchFailure, "unequal collectives: PE ", rank_, " is in ",
            name_of(collective), " and PE ", peer, " in ", name_of(theirs.collective));
    }
    if (theirs.bytes != bytes) {
      fault(cudaErrorLaunchFailure, "unequal sizes in ", name_of(collective), ": ", bytes,
            " on PE ", rank_, " and ", theirs.bytes, " on PE ", peer);
    }
  }
}

void Job::await(int peer, uint32_t meeting) const {
  const Member& member = shared_->members[peer];
  const auto deadline = std::chrono::steady_clock::now() + settings::timeout();
  for (;;) {
    const uint32_t seen = changes();
    const bool has_ended = member.process != 0 && kill(member.process, 0) != 0;
    if (member.meetings >= meeting) {
      return;
    }
    if (shared_->aborted) {
      fault(cudaErrorLaunchFailure, shared_->cause.data());
    }
    if (has_ended || std::chrono::steady_clock::now() > deadline) {
      fault(cudaErrorLaunchTimeout, "PE ", peer, " never came to a collective call");
    }
    await_change(seen);
  }
}

bool Job::is_awaited() const {
  return std::any_of(shared_->members.begin(), shared_->members.end(),
                     [&](const Member& member) { return member.meetings > meetings(); });
}

void Job::abort(const char* cause) {
  if (!shared_->aborting.test_and_set()) {
    (void)std::snprintf(shared_->cause.data(), shared_->cause.size(), "PE %d failed: %s", rank_,
                        cause);
    shared_->aborted = true;
    announce_change();
  }
}

void Job::announce_change() {
  ++shared_->changes;
  syscall(SYS_futex, &shared_->changes, FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
}

void Job::await_change(uint32_t changes_seen) const {
  const timespec at_most{1, 0};
  syscall(SYS_futex, &shared_->changes, FUTEX_WAIT, changes_seen, &at_most, nullptr, 0);
}

}  // namespace emulator
