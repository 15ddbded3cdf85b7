// What a back end implements. The C boundary checks handles, shapes and ranges first, fills in the
// fields of the objects that a back end returns, and turns mgg::Error into a status.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "core/error.h"
#include "core/group.h"
#include "mgg.h"

struct mgg_tensor {
  virtual ~mgg_tensor() = default;
  mgg_context* context = nullptr;
  mgg_type type = MGG_FLOAT32;
  int64_t rows = 0;
  int64_t columns = 0;
  bool sparse = false;
};

struct mgg_symmetric {
  virtual ~mgg_symmetric() = default;
  mgg_context* context = nullptr;
  int64_t capacity = 0;
  int64_t columns = 0;
};

struct mgg_graph {
  virtual ~mgg_graph() = default;
  mgg_context* context = nullptr;
  int64_t rows = 0;
  int64_t source_rows = 0;
  int64_t capacity = 0;
};

struct mgg_schedule {
  virtual ~mgg_schedule() = default;
  mgg_graph* graph = nullptr;
  mgg_knobs knobs{};
};

struct mgg_sample {
  virtual ~mgg_sample() = default;
  mgg_graph* graph = nullptr;
  mgg_graph* transposed = nullptr;
};

// Each method is the function of that name in mgg.h.
struct mgg_context {
  virtual ~mgg_context() = default;
  mgg_group* group = nullptr;

  // Called before anything else is done with the context or its objects, destruction included,
  // because the calling thread may have changed.
  virtual void make_current() {}

  virtual void get_info(mgg_device_info& info) = 0;
  virtual void synchronize() = 0;

  virtual std::unique_ptr<mgg_tensor> tensor_create(mgg_type type, int64_t rows,
                                                    int64_t columns) = 0;
  virtual std::unique_ptr<mgg_tensor> tensor_create_sparse(int64_t rows, int64_t columns,
                                                           const int64_t* offsets,
                                                           const int32_t* indices,
                                                           const float* values) = 0;
  virtual void tensor_write(mgg_tensor& tensor, int64_t first_row, int64_t rows,
                            const void* source) = 0;
  virtual void tensor_read(const mgg_tensor& tensor, int64_t first_row, int64_t rows,
                           void* destination) = 0;

  virtual std::unique_ptr<mgg_symmetric> symmetric_create(int64_t capacity, int64_t columns) = 0;

  virtual std::unique_ptr<mgg_graph> graph_create(const mgg_graph_options& options) = 0;
  virtual void graph_suggest_knobs(const mgg_graph& graph, int64_t width, mgg_knobs& knobs,
                                   mgg_extra_knob* extra) = 0;
  virtual int64_t graph_shared_bytes(const mgg_graph& graph, int64_t width,
                                     const mgg_knobs& knobs) = 0;
  virtual std::unique_ptr<mgg_schedule> schedule_create(mgg_graph& graph,
                                                        const mgg_schedule_options& options) = 0;

  virtual std::unique_ptr<mgg_sample> sample_create(mgg_graph& graph, mgg_graph& transposed,
                                                    const mgg_tensor& slot_ids) = 0;
  virtual void sample_draw(mgg_sample& sample, int32_t fanout, uint64_t key) = 0;

  virtual void aggregate(const mgg_aggregate_args& args) = 0;
  virtual void attention(const mgg_attention_args& args) = 0;
  virtual void attention_backward(const mgg_attention_args& args) = 0;
  virtual void linear(const mgg_linear_args& args) = 0;
  virtual void linear_backward(const mgg_linear_backward_args& args) = 0;
  virtual void map(const mgg_map_args& args) = 0;
  virtual void activate_backward(mgg_activation activation, const mgg_tensor* output,
                                 mgg_tensor& gradient, mgg_tensor* bias_gradient,
                                 const mgg_row_filter& rows) = 0;
  virtual void layer_norm(const mgg_layer_norm_args& args) = 0;
  virtual void layer_norm_backward(const mgg_layer_norm_args& args) = 0;
  virtual void dot(const mgg_tensor& left, const mgg_tensor& right, mgg_tensor& total,
                   const mgg_row_filter& rows) = 0;
  virtual void loss(const mgg_loss_args& args) = 0;
  virtual void adam(const mgg_adam_args& args) = 0;
  virtual void all_reduce(mgg_tensor* const* tensors, int32_t count) = 0;
  virtual void all_to_all(mgg_symmetric& symmetric, const mgg_tensor& send, const int64_t* counts,
                          mgg_tensor& receive) = 0;
};

namespace mgg {

struct BackendDescription {
  int32_t devices = 0;
  std::string text;
};

class Backend {
 public:
  virtual ~Backend() = default;
  virtual BackendDescription describe() = 0;
  virtual std::unique_ptr<mgg_context> create_context(const mgg_context_options& options) = 0;
};

// Linked into libmgg.so itself.
Backend& cpu_backend();

}  // namespace mgg

// The one export of any other back end: libmgg_NAME.so beside libmgg.so, with '_' for '-'. It
// returns NULL if it was built for another MGG_INTERFACE_VERSION.
extern "C" MGG_API mgg::Backend* mgg_backend_entry(int32_t interface_version);
