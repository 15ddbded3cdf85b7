// cp.async: a copy lands only when the thread that began it waits for its group.
#include <cuda_pipeline_primitives.h>

#include <algorithm>

#include "access.h"
#include "memory.h"
#include "pe.h"

namespace emulator {
namespace {

bool is_on_peer(const Allocation& source) {
  return source.space == Space::kSymmetric ? source.pe != block.device->pe()->rank()
                                           : source.device != block.device->index();
}

void land(const AsyncCopy& copy) {
  end_copy(copy);
  if (block.peer_copy_is_broken && is_on_peer(*find_allocation(copy.source))) {
    poison(copy.destination, copy.bytes);
  }
}

}  // namespace

void async_copy(void* destination, const void* source, size_t bytes) {
  block.code_address = __builtin_return_address(0);
  if (bytes != 4 && bytes != 8 && bytes != 16) {
    fault(cudaErrorIllegalInstruction, "cp.async of ", bytes, " bytes");
  }
  if (!is_shared(destination) || find_allocation(source) == nullptr) {
    fault(cudaErrorIllegalAddress, "cp.async copies only from global to shared memory");
  }
  if ((reinterpret_cast<uintptr_t>(destination) | reinterpret_cast<uintptr_t>(source)) % bytes !=
      0) {
    fault(cudaErrorMisalignedAddress, "misaligned cp.async of ", bytes, " bytes");
  }
  Thread& thread = *block.current;
  const AsyncCopy copy{{destination, source, bytes}, thread.committed_groups};
  begin_copy(copy);
  thread.async_copies.push_back(copy);
}

void commit_async_copies() { ++block.current->committed_groups; }

void wait_for_async_copies(size_t groups_left) {
  Thread& thread = *block.current;
  auto& copies = thread.async_copies;
  const auto left = std::find_if(copies.begin(), copies.end(), [&](const AsyncCopy& copy) {
    return copy.group + groups_left >= thread.committed_groups;
  });
  std::for_each(copies.begin(), left, land);
  copies.erase(copies.begin(), left);
}

}  // namespace emulator
