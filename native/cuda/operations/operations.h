// The operations of mgg.h. Each queues its work on the device's stream.
#pragma once

#include "cuda/pipeline/pipeline.h"
#include "cuda/runtime/device.h"
#include "mgg.h"

namespace mgg::cuda {

Demands aggregation_demands(int64_t width, bool bf16);
void aggregate(Pipeline& pipeline, const mgg_aggregate_args& args);
void attention(Pipeline& pipeline, const mgg_attention_args& args);
void attention_backward(Pipeline& pipeline, const mgg_attention_args& args);

void linear(Device& device, const mgg_linear_args& args);
void linear_backward(Device& device, const mgg_linear_backward_args& args);

void map(const Device& device, const mgg_map_args& args);
void activate_backward(Device& device, mgg_activation activation, const mgg_tensor* output,
                       mgg_tensor& gradient, mgg_tensor* bias_gradient);
void dot(Device& device, const mgg_tensor& left, const mgg_tensor& right, mgg_tensor& total);
void adam(const Device& device, const mgg_adam_args& args);

void layer_norm(const Device& device, const mgg_layer_norm_args& args);
void layer_norm_backward(Device& device, const mgg_layer_norm_args& args);
void loss(Device& device, const mgg_loss_args& args);

}  // namespace mgg::cuda
