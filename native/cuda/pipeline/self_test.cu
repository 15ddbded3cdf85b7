#include <cuda_pipeline_primitives.h>

#include <vector>

#include "core/failure.h"
#include "core/random.h"
#include "cuda/pipeline/plan.h"
#include "cuda/pipeline/self_test.h"
#include "cuda/runtime/launch.cuh"

namespace mgg::cuda {
namespace {

constexpr int kPatternPacks = 64;
constexpr int kPatternWords = kPatternPacks * kPackFloats;

std::vector<uint32_t> pattern_of(int rank) {
  std::vector<uint32_t> words(kPatternWords);
  for (int index = 0; index < kPatternWords; ++index) {
    words[index] = random::element_bits(random::node_key(0, rank), index);
  }
  return words;
}

__global__ void read_pattern_kernel(const Pack* source, bool uses_async_copy, Pack* result) {
  Pack* landing = reinterpret_cast<Pack*>(mgg_shared_memory) + threadIdx.x;
  if (uses_async_copy) {
    *landing = Pack{};
    __syncwarp();
    __pipeline_memcpy_async(landing, source + threadIdx.x, sizeof(Pack));
    __pipeline_commit();
    __pipeline_wait_prior(0);
  } else {
    *landing = __ldg(source + threadIdx.x);
  }
  result[threadIdx.x] = *landing;
}

// The first mapped rank whose pattern arrives wrong, or -1.
int find_unreadable_rank(const Transport& transport, const SymmetricMemory& memory,
                         bool uses_async_copy) {
  Device& device = transport.device();
  Pack* result = device.scratch<Pack>(Scratch::kInput, kPatternPacks);
  std::vector<uint32_t> words(kPatternWords);
  for (int rank = 0; rank < transport.group().size; ++rank) {
    if (memory.of(rank) == nullptr) {
      continue;
    }
    launch(device, read_pattern_kernel, {1, 1, kPatternPacks, bytes_of<Pack>(kPatternPacks)},
           reinterpret_cast<const Pack*>(memory.of(rank)), uses_async_copy, result);
    device.download(words.data(), result, bytes_of<Pack>(kPatternPacks));
    if (words != pattern_of(rank)) {
      return rank;
    }
  }
  return -1;
}

bool async_copy_works(const Transport& transport, const SymmetricMemory& memory) {
  try {
    return find_unreadable_rank(transport, memory, true) < 0;
  } catch (const Error& error) {
    // A fault leaves the device unusable for this process, so there is nothing to fall back to.
    throw Error(error.status(), std::string("cp.async from a peer faulted, so choose another fetch "
                                            "method, such as warp (") +
                                    error.what() + ")");
  }
}

}  // namespace

bool test_peers(Transport& transport, SymmetricMemory& memory, bool tries_async_copy) {
  mgg_group& group = transport.group();
  if (group.size == 1) {
    return tries_async_copy;
  }
  memory.begin_writing();
  on_all_ranks_or_none(group, [&] {
    transport.device().upload(memory.mine(), pattern_of(group.rank).data(),
                              bytes_of<Pack>(kPatternPacks));
  });
  memory.publish();

  bool works = false;
  on_all_ranks_or_none(group, [&] {
    const int unreadable = find_unreadable_rank(transport, memory, false);
    if (unreadable >= 0) {
      throw Error(MGG_DEVICE_FAILED,
                  "peer access to the GPU of rank " + std::to_string(unreadable) +
                      " returns wrong data; an IOMMU or PCIe ACS is the usual cause");
    }
    works = tries_async_copy && async_copy_works(transport, memory);
  });
  return works;
}

}  // namespace mgg::cuda
