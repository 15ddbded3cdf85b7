// Gets made by kernels. A non-blocking one lands only at a quiet that is ordered after it.
#include <nvshmemx.h>

#include <algorithm>

#include "access.h"
#include "pe.h"

namespace emulator {
namespace {

Get propose(float* destination, const float* source, size_t count, int pe, const void* caller) {
  block.code_address = caller;
  if ((reinterpret_cast<uintptr_t>(destination) | reinterpret_cast<uintptr_t>(source)) %
          sizeof(float) !=
      0) {
    fault(cudaErrorMisalignedAddress, "a misaligned get");
  }
  Get& get = block.current->proposed_get;
  get = {{destination, source, count * sizeof(float)}, pe, block.current->id, 0};
  return get;
}

Get begin(Get get) {
  const Pe* pe = block.device->pe();
  if (pe == nullptr) {
    fault(cudaErrorIllegalAddress, "a get on a device where NVSHMEM was not started");
  }
  get.source = pe->route_get(get.destination, get.source, get.pe);
  get.time = block.clock;
  begin_copy(get);
  return get;
}

void require_agreement(const Get& mine, int leader, const char* who) {
  const Get& theirs = block.threads[leader].proposed_get;
  if (mine.destination != theirs.destination || mine.source != theirs.source ||
      mine.bytes != theirs.bytes || mine.pe != theirs.pe) {
    fault(cudaErrorLaunchFailure, who, " disagree on the arguments of a get");
  }
}

// The real warp and block gets also synchronise as they begin and as they end.
void warp_get(const Get& get, WarpOperation operation) {
  const Thread& thread = *block.current;
  const void* caller = block.code_address;
  warp_operation(operation, kAllLanes, 0, 0);
  block.code_address = caller;
  if (block.warps[thread.warp()].exited != 0) {
    fault(cudaErrorLaunchFailure, "a warp get by fewer than 32 lanes");
  }
  require_agreement(get, thread.id - thread.lane(), "the lanes of a warp");
  if (thread.lane() == 0) {
    const Get begun = begin(get);
    if (operation == WarpOperation::kGet) {
      end_copy(begun);
    } else {
      block.pending_gets.push_back(begun);
    }
  }
  warp_operation(operation, kAllLanes, 0, 0);
}

}  // namespace
}  // namespace emulator

using emulator::block;
using emulator::Get;
using emulator::propose;

void nvshmem_float_get(float* destination, const float* source, size_t count, int pe) {
  end_copy(emulator::begin(propose(destination, source, count, pe, __builtin_return_address(0))));
}

void nvshmemx_float_get_warp(float* destination, const float* source, size_t count, int pe) {
  emulator::warp_get(propose(destination, source, count, pe, __builtin_return_address(0)),
                     emulator::WarpOperation::kGet);
}

void nvshmemx_float_get_nbi_warp(float* destination, const float* source, size_t count, int pe) {
  emulator::warp_get(propose(destination, source, count, pe, __builtin_return_address(0)),
                     emulator::WarpOperation::kNonBlockingGet);
}

void nvshmemx_float_get_block(float* destination, const float* source, size_t count, int pe) {
  const Get get = propose(destination, source, count, pe, __builtin_return_address(0));
  emulator::block_barrier(false, __func__, __LINE__);
  emulator::require_agreement(get, 0, "the threads of a block");
  if (block.current->id == 0) {
    end_copy(emulator::begin(get));
  }
  emulator::block_barrier(false, __func__, __LINE__);
}

// The data counts as written by the calling thread, so the others must synchronise with it.
void nvshmem_quiet() {
  auto& gets = block.pending_gets;
  const auto completed = std::partition(gets.begin(), gets.end(), [](const Get& get) {
    return !block.is_ordered(get.time, get.thread);
  });
  std::for_each(completed, gets.end(), emulator::end_copy);
  gets.erase(completed, gets.end());
}
