#include "cuda/pipeline/attention.cuh"
#include "cuda/pipeline/kernel.cuh"
#include "cuda/pipeline/kernel_table.h"
#include "cuda/pipeline/peer_fetchers.cuh"
#include "cuda/pipeline/sum.cuh"

namespace mgg::cuda {

template <typename Operation>
PipelineKernel<Operation> peer_kernel(Fetch fetch) {
  if (fetch == Fetch::kRegisters) {
    return pipeline_kernel<Operation, RegisterFetcher>;
  }
  return pipeline_kernel<Operation, AsyncCopyFetcher>;
}

template PipelineKernel<Sum<false>> peer_kernel(Fetch);
template PipelineKernel<Sum<true>> peer_kernel(Fetch);
template PipelineKernel<Attention<SoftmaxPass>> peer_kernel(Fetch);
template PipelineKernel<Attention<GradientPass>> peer_kernel(Fetch);

}  // namespace mgg::cuda
