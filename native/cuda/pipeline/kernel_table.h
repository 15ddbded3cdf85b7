// The instances of the pipeline kernel. Those with gets are compiled in a file of their own,
// because NVSHMEM's headers are slow to compile and its calls cost registers.
#pragma once

#include "cuda/pipeline/plan.h"

namespace mgg::cuda {

template <typename Operation>
using PipelineKernel = void (*)(Plan, Operation);

// For Fetch::kAsyncCopy or Fetch::kRegisters. It leaves the far list alone.
template <typename Operation>
PipelineKernel<Operation> peer_kernel(Fetch fetch);

// Exists only where MGG_WITH_NVSHMEM is defined.
template <typename Operation>
PipelineKernel<Operation> get_kernel();

}  // namespace mgg::cuda
