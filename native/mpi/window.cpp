// Windows are System V segments rather than MPI's, which are files in /dev/shm. A segment does not
// count against that folder's size, so a small one in a container causes no bus error, and once it
// is marked for removal it goes with its last user, however that ends.
#include "mpi/window.h"

#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/stat.h>

#include <cerrno>
#include <fstream>
#include <system_error>
#include <vector>

#include "core/failure.h"
#include "core/hosts.h"
#include "core/private_window.h"

namespace mgg::mpi {
namespace {

constexpr int kCollapse = 25;  // MADV_COLLAPSE, which Linux has from 6.1 and glibc from 2.37

[[noreturn]] void fail(int cause, int64_t bytes) {
  std::string reason = std::generic_category().message(cause);
  uint64_t limit = 0;
  if (std::ifstream("/proc/sys/kernel/shmmax") >> limit && limit < static_cast<uint64_t>(bytes)) {
    reason = "kernel.shmmax allows " + megabytes(static_cast<int64_t>(limit));
  } else if (cause == ENOSPC) {
    reason = "the limit kernel.shmall or kernel.shmmni is reached";
  }
  throw Error(MGG_OUT_OF_MEMORY, "the ranks of a host need " + megabytes(bytes) +
                                     " of shared memory, but " + reason +
                                     "; one rank per host, with several threads, needs none");
}

class Segment final : public SharedWindow {
 public:
  // Huge pages need an aligned address, which the private pages reserve.
  explicit Segment(int64_t bytes) : bytes_(bytes), place_(bytes) {}

  [[nodiscard]] std::byte* data() const override { return place_.data(); }

  int create() {
    const int id = shmget(IPC_PRIVATE, bytes_, IPC_CREAT | S_IRUSR | S_IWUSR);
    if (id < 0) {
      fail(errno, bytes_);
    }
    const Outcome attached = attempt([&] { attach(id); });
    shmctl(id, IPC_RMID, nullptr);  // Linux still lets the other ranks attach.
    if (attached.status != MGG_OK) {
      throw Error(attached.status, attached.message);
    }
    return id;
  }

  // Unmapping the place detaches the segment.
  void attach(int id) {
    if (shmat(id, data(), SHM_REMAP) != data()) {
      fail(errno, bytes_);
    }
  }

  // Linux rarely gives shared memory huge pages unasked, but collapses small ones on request,
  // provided that each huge page has one. Ranks take a share each, which also spreads NUMA nodes.
  void prefer_huge_pages(mgg_group& group) {
    if (bytes_ < kHugePageBytes) {
      return;
    }
    const int64_t pages = deserves_huge_pages(bytes_) ? bytes_ / kHugePageBytes : 0;
    const int64_t first = pages * group.host_rank / group.host_size;
    const int64_t end = pages * (group.host_rank + 1) / group.host_size;
    for (int64_t page = first; page < end; ++page) {
      data()[page * kHugePageBytes] = std::byte{0};
      madvise(data() + page * kHugePageBytes, kHugePageBytes, kCollapse);
    }
    group.host_barrier();
    madvise(data(), pages * kHugePageBytes, kCollapse);
  }

 private:
  int64_t bytes_;
  Pages place_;
};

}  // namespace

std::unique_ptr<SharedWindow> allocate_window(mgg_group& group, int64_t bytes) {
  bytes = bytes < kHugePageBytes ? std::max<int64_t>(bytes, 1) : round_up(bytes, kHugePageBytes);
  std::unique_ptr<SharedWindow> alone;
  std::unique_ptr<Segment> segment;
  int id = -1;
  on_all_ranks_or_none(group, [&] {
    if (group.host_size == 1) {
      alone = std::make_unique<PrivateWindow>(std::make_shared<Pages>(bytes));
      return;
    }
    segment = std::make_unique<Segment>(bytes);
    if (group.host_rank == 0) {
      id = segment->create();
    }
  });
  std::vector<int> ids(group.size);
  group.all_gather(&id, sizeof id, ids.data());
  on_all_ranks_or_none(group, [&] {
    if (group.host_rank > 0) {
      segment->attach(ids[first_rank_of_host(group)]);
    }
  });
  if (alone) {
    return alone;
  }
  segment->prefer_huge_pages(group);
  return segment;
}

}  // namespace mgg::mpi
