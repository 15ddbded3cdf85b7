// The operations of mgg.h, on arguments that the C boundary has checked.
#pragma once

#include "cpu/runtime/device.h"
#include "mgg.h"

namespace mgg::cpu {

void aggregate(Device& device, const mgg_aggregate_args& args);

void attention(Device& device, const mgg_attention_args& args);
void attention_backward(Device& device, const mgg_attention_args& args);

void linear(Device& device, const mgg_linear_args& args);
void linear_backward(Device& device, const mgg_linear_backward_args& args);

void map(Device& device, const mgg_map_args& args);
void activate_backward(Device& device, mgg_activation activation, const mgg_tensor* output,
                       mgg_tensor& gradient, mgg_tensor* bias_gradient, const mgg_row_filter& rows);
void layer_norm(Device& device, const mgg_layer_norm_args& args);
void layer_norm_backward(Device& device, const mgg_layer_norm_args& args);
void dot(Device& device, const mgg_tensor& left, const mgg_tensor& right, mgg_tensor& total,
         const mgg_row_filter& rows);
void loss(Device& device, const mgg_loss_args& args);
void adam(Device& device, const mgg_adam_args& args);

}  // namespace mgg::cpu
