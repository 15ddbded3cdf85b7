// The C interface of groups.
#include <algorithm>
#include <atomic>

#include "core/arguments.h"
#include "core/boundary.h"
#include "core/loader.h"
#include "core/thread_group.h"

using mgg::check_buffer;
using mgg::check_range;
using mgg::guard;
using mgg::kMaxCount;
using mgg::required;

namespace {

constexpr int kMaxThreadRanks = 1024;

// Lets a program that never joined a job finalise without loading MPI.
std::atomic<bool> mpi_was_used{false};

int64_t total_bytes(const mgg_group& group, const int64_t* blocks, const char* name) {
  required(blocks, name);
  int64_t total = 0;
  for (int rank = 0; rank < group.size; ++rank) {
    check_range(blocks[rank], name, 0, kMaxCount - total);
    total += blocks[rank];
  }
  return total;
}

}  // namespace

mgg_status mgg_group_create_threads(int32_t size, mgg_group** members) {
  return guard(__func__, [&] {
    check_range(size, "size", 1, kMaxThreadRanks);
    std::fill_n(&required(members, "members"), size, nullptr);
    auto created = mgg::create_thread_group(size);
    std::transform(created.begin(), created.end(), members,
                   [](auto& member) { return member.release(); });
  });
}

mgg_status mgg_group_create_mpi(mgg_group** group) {
  return guard(__func__, [&] {
    mgg_group*& result = mgg::cleared(group, "group");
    mgg::MpiLibrary& mpi = mgg::load_mpi();
    mpi_was_used = true;
    result = mpi.create_group().release();
  });
}

void mgg_group_destroy(mgg_group* group) { delete group; }

mgg_status mgg_mpi_finalize(void) {
  return guard(__func__, [] {
    if (mpi_was_used) {
      mgg::load_mpi().finalize();
    }
  });
}

mgg_status mgg_mpi_describe(const char** text) {
  return guard(__func__, [&] {
    const char*& result = mgg::cleared(text, "text");
    result = mgg::keep_text(mgg::load_mpi().describe());
  });
}

mgg_status mgg_group_get_info(const mgg_group* group, mgg_group_info* info) {
  return guard(__func__, [&] {
    mgg_group_info known{};
    known.rank = required(group, "group").rank;
    known.size = group->size;
    known.host_rank = group->host_rank;
    known.host_size = group->host_size;
    known.shares_process = group->shares_process ? 1 : 0;
    mgg::write_struct(known, info, "info");
  });
}

mgg_status mgg_group_get_hosts(const mgg_group* group, int32_t* hosts) {
  return guard(__func__, [&] {
    const auto& known = required(group, "group").hosts;
    std::copy(known.begin(), known.end(), &required(hosts, "hosts"));
  });
}

mgg_status mgg_group_barrier(mgg_group* group) {
  return guard(__func__, [&] { required(group, "group").barrier(); });
}

mgg_status mgg_group_broadcast(mgg_group* group, void* data, int64_t bytes, int32_t root) {
  return guard(__func__, [&] {
    check_range(root, "root", 0, required(group, "group").size - 1);
    check_range(bytes, "bytes", 0, kMaxCount);
    check_buffer(data, "data", bytes);
    group->broadcast(data, bytes, root);
  });
}

mgg_status mgg_group_all_gather(mgg_group* group, const void* mine, int64_t bytes, void* all) {
  return guard(__func__, [&] {
    check_range(bytes, "bytes", 0, kMaxCount / required(group, "group").size);
    check_buffer(mine, "mine", bytes);
    check_buffer(all, "all", bytes);
    group->all_gather(mine, bytes, all);
  });
}

mgg_status mgg_group_all_to_all(mgg_group* group, const void* send, const int64_t* send_bytes,
                                void* receive, const int64_t* receive_bytes) {
  return guard(__func__, [&] {
    required(group, "group");
    check_buffer(send, "send", total_bytes(*group, send_bytes, "send_bytes"));
    check_buffer(receive, "receive", total_bytes(*group, receive_bytes, "receive_bytes"));
    group->all_to_all(send, send_bytes, receive, receive_bytes);
  });
}

void mgg_group_abort(mgg_group* group, int32_t exit_status) {
  guard(__func__, [&] { required(group, "group").abort(exit_status); });
}
