// Built only with NVSHMEM.
#include "cuda/pipeline/attention.cuh"
#include "cuda/pipeline/get_fetcher.cuh"
#include "cuda/pipeline/kernel.cuh"
#include "cuda/pipeline/kernel_table.h"
#include "cuda/pipeline/sum.cuh"

namespace mgg::cuda {

template <typename Operation>
PipelineKernel<Operation> get_kernel() {
  return pipeline_kernel<Operation, GetFetcher>;
}

template PipelineKernel<Sum<false>> get_kernel();
template PipelineKernel<Sum<true>> get_kernel();
template PipelineKernel<Attention<SoftmaxPass>> get_kernel();
template PipelineKernel<Attention<GradientPass>> get_kernel();

}  // namespace mgg::cuda
