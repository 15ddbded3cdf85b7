#pragma once

#include "cuda/pipeline/kernel_table.h"
#include "cuda/pipeline/pipeline.h"
#include "cuda/runtime/launch.cuh"

namespace mgg::cuda {

template <typename Operation>
Plan Pipeline::run(const Job& job, const Operation& operation) {
  const Plan plan = prepare(job);
  const int64_t tiles = divide_up(plan.source.packs, plan.source.tile_packs);
  const LaunchShape shape{count_blocks(plan, tiles), tiles, plan.warps_per_block * kWarpSize,
                          int64_t{plan.warps_per_block} * plan.warp_bytes};
#ifdef MGG_WITH_NVSHMEM
  if (uses_gets(plan)) {
    launch(device(), get_kernel<Operation>(), shape, plan, operation);
    return plan;
  }
#endif
  const PipelineKernel<Operation> kernel = peer_kernel<Operation>(plan.fetch);
  launch(device(), kernel, shape, plan, operation);
  if (plan.lists[kFar].partitions > 0) {
    // Other hosts are mapped too, as on an NVLink fabric: their list takes the remote one's place.
    Plan far = plan;
    far.lists[kLocal] = {};
    far.lists[kRemote] = plan.lists[kFar];
    launch(device(), kernel, shape, far, operation);
  }
  return plan;
}

}  // namespace mgg::cuda
