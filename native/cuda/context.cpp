// One rank on one GPU: it puts the parts of the back end together and hands each call to one.
#include "cuda/context.h"

#include "core/failure.h"
#include "cuda/graph/graph.h"
#include "cuda/operations/operations.h"
#include "cuda/pipeline/pipeline.h"
#include "cuda/runtime/tensor.h"
#include "cuda/transport/collectives.h"

namespace mgg::cuda {
namespace {

std::unique_ptr<Device> open_device(mgg_group& group) {
  std::unique_ptr<Device> device;
  on_all_ranks_or_none(group, [&] { device = std::make_unique<Device>(group); });
  return device;
}

bool needs_nvshmem(mgg_fetch fetch) {
  return fetch == MGG_FETCH_WARP || fetch == MGG_FETCH_WARP_NBI || fetch == MGG_FETCH_THREAD ||
         fetch == MGG_FETCH_BLOCK;
}

std::unique_ptr<Transport> connect(const mgg_context_options& options, Device& device) {
  mgg_group& group = *options.group;
  const bool is_one_process = group.size == 1 || group.shares_process;
  if (!is_one_process && options.fetch == MGG_FETCH_UVM) {
    throw Error(MGG_INVALID_ARGUMENT,
                "the fetch method uvm needs ranks that are threads of one process");
  }
#ifdef MGG_WITH_NVSHMEM
  if (!is_one_process) {
    return create_nvshmem_transport(
        group, device,
        options.symmetric_bytes + Collectives::heap_bytes(group.size) + Pipeline::kStagingBytes);
  }
  if (group.size > 1 && needs_nvshmem(options.fetch)) {
    throw Error(MGG_INVALID_ARGUMENT,
                "NVSHMEM's gets need a process per rank; ranks that are threads can fetch by "
                "peer or uvm");
  }
#else
  if (!is_one_process || needs_nvshmem(options.fetch)) {
    throw Error(MGG_UNAVAILABLE,
                "the CUDA back end was built without NVSHMEM, which gets and ranks in several "
                "processes need; build it with NVSHMEM_HOME set, or use the fetch method uvm");
  }
#endif
  return create_thread_transport(group, device, options.fetch);
}

class Context final : public mgg_context {
 public:
  explicit Context(const mgg_context_options& options)
      : device_(open_device(*options.group)),
        transport_(connect(options, *device_)),
        collectives_(*transport_),
        pipeline_(*transport_, collectives_, options) {}

  void make_current() override { device_->make_current(); }

  void get_info(mgg_device_info& info) override {
    const cudaDeviceProp& properties = device_->properties();
    info.name = static_cast<const char*>(properties.name);
    info.detail = pipeline_.description().c_str();
    info.is_host = 0;
    info.processors = properties.multiProcessorCount;
    info.max_warps_per_processor = properties.maxThreadsPerMultiProcessor / kWarpSize;
    info.shared_bytes_per_block = device_->shared_bytes_per_block();
    info.shared_bytes_per_processor = static_cast<int64_t>(properties.sharedMemPerMultiprocessor);
    info.memory_bytes = static_cast<int64_t>(properties.totalGlobalMem);
    info.free_bytes = free_device_bytes();
  }

  void synchronize() override { device_->synchronize(); }

  std::unique_ptr<mgg_tensor> tensor_create(mgg_type type, int64_t rows, int64_t columns) override {
    return std::make_unique<DenseTensor>(*device_, type, rows, columns);
  }

  std::unique_ptr<mgg_tensor> tensor_create_sparse(int64_t rows, int64_t columns,
                                                   const int64_t* offsets, const int32_t* indices,
                                                   const float* values) override {
    return std::make_unique<SparseTensor>(*device_, rows, columns, offsets, indices, values);
  }

  void tensor_write(mgg_tensor& tensor, int64_t first_row, int64_t rows,
                    const void* source) override {
    device_->upload(dense(tensor).row(first_row), source, rows * dense(tensor).row_bytes());
  }

  void tensor_read(const mgg_tensor& tensor, int64_t first_row, int64_t rows,
                   void* destination) override {
    device_->download(destination, dense(tensor).row(first_row), rows * dense(tensor).row_bytes());
  }

  std::unique_ptr<mgg_symmetric> symmetric_create(int64_t capacity, int64_t columns) override {
    return std::make_unique<Symmetric>(*transport_,
                                       bytes_of<Pack>(capacity * divide_up(columns, kPackFloats)));
  }

  std::unique_ptr<mgg_graph> graph_create(const mgg_graph_options& options) override {
    std::unique_ptr<mgg_graph> graph;
    const auto upload = [&] { graph = std::make_unique<Graph>(*device_, options, group->rank); };
    if (options.capacity == 0) {
      upload();
    } else {
      on_all_ranks_or_none(*group, upload);
    }
    return graph;
  }

  void graph_suggest_knobs(const mgg_graph& graph, int64_t /*width*/, mgg_knobs& knobs,
                           mgg_extra_knob* extra) override {
    pipeline_.suggest_knobs(static_cast<const Graph&>(graph), knobs, extra);
  }

  int64_t graph_shared_bytes(const mgg_graph& graph, int64_t width,
                             const mgg_knobs& knobs) override {
    return pipeline_.shared_bytes(static_cast<const Graph&>(graph), knobs,
                                  aggregation_demands(width, false));
  }

  std::unique_ptr<mgg_schedule> schedule_create(mgg_graph& graph,
                                                const mgg_schedule_options& options) override {
    return std::make_unique<Schedule>(*device_, static_cast<const Graph&>(graph), options);
  }

  std::unique_ptr<mgg_sample> sample_create(mgg_graph& graph, mgg_graph& transposed,
                                            const mgg_tensor& slot_ids) override {
    std::unique_ptr<mgg_sample> sample;
    on_all_ranks_or_none(*group, [&] {
      sample =
          std::make_unique<Sample>(*device_, static_cast<const Graph&>(graph),
                                   static_cast<const Graph&>(transposed), slot_ids, group->size);
    });
    return sample;
  }

  void sample_draw(mgg_sample& sample, int32_t fanout, uint64_t key) override {
    static_cast<Sample&>(sample).draw(*device_, collectives_, fanout, key);
  }

  void aggregate(const mgg_aggregate_args& args) override { cuda::aggregate(pipeline_, args); }

  void attention(const mgg_attention_args& args) override { cuda::attention(pipeline_, args); }

  void attention_backward(const mgg_attention_args& args) override {
    cuda::attention_backward(pipeline_, args);
  }

  void linear(const mgg_linear_args& args) override { cuda::linear(*device_, args); }

  void linear_backward(const mgg_linear_backward_args& args) override {
    cuda::linear_backward(*device_, args);
  }

  void map(const mgg_map_args& args) override { cuda::map(*device_, args); }

  void activate_backward(mgg_activation activation, const mgg_tensor* output, mgg_tensor& gradient,
                         mgg_tensor* bias_gradient, const mgg_row_filter& /*rows*/) override {
    cuda::activate_backward(*device_, activation, output, gradient, bias_gradient);
  }

  void layer_norm(const mgg_layer_norm_args& args) override { cuda::layer_norm(*device_, args); }

  void layer_norm_backward(const mgg_layer_norm_args& args) override {
    cuda::layer_norm_backward(*device_, args);
  }

  void dot(const mgg_tensor& left, const mgg_tensor& right, mgg_tensor& total,
           const mgg_row_filter& /*rows*/) override {
    cuda::dot(*device_, left, right, total);
  }

  void loss(const mgg_loss_args& args) override { cuda::loss(*device_, args); }

  void adam(const mgg_adam_args& args) override { cuda::adam(*device_, args); }

  void all_reduce(mgg_tensor* const* tensors, int32_t count) override {
    collectives_.all_reduce(tensors, count);
  }

  void all_to_all(mgg_symmetric& symmetric, const mgg_tensor& send, const int64_t* counts,
                  mgg_tensor& receive) override {
    collectives_.all_to_all(static_cast<Symmetric&>(symmetric), send, counts, receive);
  }

 private:
  std::unique_ptr<Device> device_;
  std::unique_ptr<Transport> transport_;
  Collectives collectives_;
  Pipeline pipeline_;
};

}  // namespace

std::unique_ptr<mgg_context> create_context(const mgg_context_options& options) {
  return std::make_unique<Context>(options);
}

}  // namespace mgg::cuda
