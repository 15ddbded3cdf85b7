// The CPU back end. An operation is finished when its call returns.
#include <memory>
#include <string>
#include <vector>

#include "core/backend.h"
#include "core/failure.h"
#include "cpu/exchange/exchange.h"
#include "cpu/graph/graph.h"
#include "cpu/graph/knobs.h"
#include "cpu/graph/sample.h"
#include "cpu/operations/operations.h"
#include "cpu/runtime/tensor.h"

namespace mgg::cpu {
namespace {

class Context final : public mgg_context {
 public:
  Context(std::unique_ptr<Device> device, mgg_group& members)
      : device_(std::move(device)), exchange_(members) {}

  void get_info(mgg_device_info& info) override {
    const MemorySizes memory = memory_sizes();
    info.name = name_.c_str();
    info.detail = device_->instruction_sets.name();
    info.is_host = 1;
    info.processors = device_->pool.threads();
    info.max_warps_per_processor = 0;
    info.shared_bytes_per_block = 0;
    info.shared_bytes_per_processor = 0;
    info.memory_bytes = memory.total_bytes;
    info.free_bytes = memory.free_bytes;
    info.bytes_from_other_hosts = exchange_.bytes_from_other_hosts();
  }

  void synchronize() override {}

  std::unique_ptr<mgg_tensor> tensor_create(mgg_type type, int64_t rows, int64_t columns) override {
    return std::make_unique<DenseTensor>(type, rows, columns);
  }

  std::unique_ptr<mgg_tensor> tensor_create_sparse(int64_t rows, int64_t /*columns*/,
                                                   const int64_t* offsets, const int32_t* indices,
                                                   const float* values) override {
    return std::make_unique<SparseTensor>(rows, offsets, indices, values);
  }

  void tensor_write(mgg_tensor& tensor, int64_t first_row, int64_t rows,
                    const void* source) override {
    static_cast<DenseTensor&>(tensor).write(first_row, rows, source);
  }

  void tensor_read(const mgg_tensor& tensor, int64_t first_row, int64_t rows,
                   void* destination) override {
    dense(&tensor).read(first_row, rows, destination);
  }

  std::unique_ptr<mgg_symmetric> symmetric_create(int64_t capacity, int64_t columns) override {
    if (is_alone()) {
      return std::make_unique<mgg_symmetric>();
    }
    return create_symmetric(exchange_, capacity,
                            padded(columns) * static_cast<int64_t>(sizeof(float)));
  }

  std::unique_ptr<mgg_graph> graph_create(const mgg_graph_options& options) override {
    return std::make_unique<Graph>(options, exchange_);
  }

  void graph_suggest_knobs(const mgg_graph& graph, int64_t width, mgg_knobs& knobs,
                           mgg_extra_knob* extra) override {
    suggest_knobs(*device_, static_cast<const Graph&>(graph), width, knobs, extra);
  }

  int64_t graph_shared_bytes(const mgg_graph& /*graph*/, int64_t /*width*/,
                             const mgg_knobs& /*knobs*/) override {
    return 0;
  }

  // The options' partitions have a warp's size. A thread needs far larger ones, cut by the layout.
  std::unique_ptr<mgg_schedule> schedule_create(mgg_graph& graph,
                                                const mgg_schedule_options& options) override {
    auto schedule = std::make_unique<Schedule>();
    schedule->interleaved = options.interleaved != 0;
    schedule->layout = static_cast<Graph&>(graph).layout(
        layout_options_of(options.knobs, schedule->interleaved), device_->pool);
    return schedule;
  }

  std::unique_ptr<mgg_sample> sample_create(mgg_graph& graph, mgg_graph& transposed,
                                            const mgg_tensor& slot_ids) override {
    return std::make_unique<Sample>(static_cast<Graph&>(graph), static_cast<Graph&>(transposed),
                                    slot_ids, device_->pool);
  }

  void sample_draw(mgg_sample& sample, int32_t fanout, uint64_t key) override {
    static_cast<Sample&>(sample).draw(fanout, key, exchange_.group(), device_->pool);
  }

  void aggregate(const mgg_aggregate_args& args) override { cpu::aggregate(*device_, args); }
  void attention(const mgg_attention_args& args) override { cpu::attention(*device_, args); }
  void attention_backward(const mgg_attention_args& args) override {
    cpu::attention_backward(*device_, args);
  }
  void linear(const mgg_linear_args& args) override { cpu::linear(*device_, args); }
  void linear_backward(const mgg_linear_backward_args& args) override {
    cpu::linear_backward(*device_, args);
  }
  void map(const mgg_map_args& args) override { cpu::map(*device_, args); }
  void activate_backward(mgg_activation activation, const mgg_tensor* output, mgg_tensor& gradient,
                         mgg_tensor* bias_gradient, const mgg_row_filter& rows) override {
    cpu::activate_backward(*device_, activation, output, gradient, bias_gradient, rows);
  }
  void layer_norm(const mgg_layer_norm_args& args) override { cpu::layer_norm(*device_, args); }
  void layer_norm_backward(const mgg_layer_norm_args& args) override {
    cpu::layer_norm_backward(*device_, args);
  }
  void dot(const mgg_tensor& left, const mgg_tensor& right, mgg_tensor& total,
           const mgg_row_filter& rows) override {
    cpu::dot(*device_, left, right, total, rows);
  }
  void loss(const mgg_loss_args& args) override { cpu::loss(*device_, args); }
  void adam(const mgg_adam_args& args) override { cpu::adam(*device_, args); }

  void all_reduce(mgg_tensor* const* tensors, int32_t count) override {
    summands_.clear();
    for (int32_t i = 0; i < count; ++i) {
      const DenseTensor& tensor = dense(tensors[i]);
      summands_.push_back({tensor.buffer.as<void>(), tensor.rows * tensor.stride, tensor.type});
    }
    exchange_.all_reduce(summands_);
  }

  void all_to_all(mgg_symmetric& symmetric, const mgg_tensor& send, const int64_t* counts,
                  mgg_tensor& receive) override {
    const DenseTensor& from = dense(&send);
    const int64_t stride = from.stride * from.element_bytes;
    if (is_alone()) {
      std::copy_n(from.buffer.as<std::byte>(), counts[0] * stride, data_of<std::byte>(&receive));
      return;
    }
    exchange_.all_to_all(symmetric, counts, from.columns * from.element_bytes,
                         from.buffer.as<void>(), stride, data_of<void>(&receive), stride);
  }

 private:
  [[nodiscard]] bool is_alone() const { return exchange_.group().size == 1; }

  std::unique_ptr<Device> device_;
  Exchange exchange_;
  std::string name_ = processor_name();
  std::vector<Summand> summands_;
};

class CpuBackend final : public Backend {
 public:
  BackendDescription describe() override {
    return {1, "processor: " + processor_name() + "\ncores: " + std::to_string(usable_cores()) +
                   "\ninstruction sets: " + InstructionSets::available_names()};
  }

  std::unique_ptr<mgg_context> create_context(const mgg_context_options& options) override {
    const int share = share_of_cores(*options.group);
    std::unique_ptr<Device> device;
    on_all_ranks_or_none(*options.group, [&] {
      if (options.fetch != MGG_FETCH_AUTO) {
        throw Error(MGG_INVALID_ARGUMENT, "the CPU back end has no fetch method but 'auto'");
      }
      device = std::make_unique<Device>(options.threads > 0 ? options.threads : share);
    });
    return std::make_unique<Context>(std::move(device), *options.group);
  }
};

}  // namespace
}  // namespace mgg::cpu

mgg::Backend& mgg::cpu_backend() {
  static cpu::CpuBackend backend;
  return backend;
}
