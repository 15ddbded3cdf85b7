// The C interface of the operations on a rank's own rows.
#include "core/arguments.h"
#include "core/boundary.h"

using mgg::check_distinct;
using mgg::check_finite;
using mgg::enter;
using mgg::guard;
using mgg::kAny;
using mgg::Operands;
using mgg::require;
using mgg::run;
using mgg::Shape;
using mgg::shape_of;

namespace {

void check_activation(const mgg_activation& activation) {
  mgg::check_enum(activation, "activation", MGG_ELU);
}

void check_dropout(const Operands& operands, const mgg_dropout& dropout, int64_t rows) {
  mgg::check_fraction(dropout.probability, "dropout.probability");
  if (dropout.probability > 0) {
    operands.dense(dropout.node_ids, "dropout.node_ids", {rows, 1, MGG_INT32});
  }
}

// Checks what both directions of a linear map read, and returns the shape of its output.
template <typename Args>
Shape check_product(const Operands& operands, const Args& args) {
  const mgg_tensor& input = operands.dense_or_sparse(args.input, "input");
  const mgg_tensor& weight = operands.dense(args.weight, "weight", {kAny, input.columns});
  check_dropout(operands, args.dropout, input.rows);
  operands.filter(args.rows, "rows", input.rows);
  return {input.rows, weight.rows};
}

Shape check_normalized(const Operands& operands, const mgg_layer_norm_args& args) {
  const Shape shape = shape_of(operands.dense(args.input, "input"));
  operands.dense(args.weight, "weight", {1, shape.columns});
  check_activation(args.activation);
  operands.filter(args.rows, "rows", shape.rows);
  return shape;
}

void check_linear(const Operands& operands, const mgg_linear_args& args) {
  const Shape output = check_product(operands, args);
  operands.dense(args.output, "output", output);
  check_distinct(args.output, "output", args.input, "input");
  check_distinct(args.output, "output", args.weight, "weight");
  operands.optional(args.bias, "bias", {1, output.columns});
  check_activation(args.activation);
}

void check_linear_backward(const Operands& operands, const mgg_linear_backward_args& args) {
  operands.dense(args.output_gradient, "output_gradient", check_product(operands, args));
  operands.dense(args.weight_gradient, "weight_gradient", shape_of(*args.weight));
  check_distinct(args.weight_gradient, "weight_gradient", args.weight, "weight");
  require(args.input_gradient == nullptr || !args.input->sparse, "input_gradient",
          "must be NULL for a sparse input");
  operands.optional(args.input_gradient, "input_gradient", shape_of(*args.input));
  check_distinct(args.input_gradient, "input_gradient", args.input, "input");
  check_distinct(args.input_gradient, "input_gradient", args.output_gradient, "output_gradient");
}

void check_map(const Operands& operands, const mgg_map_args& args) {
  const Shape shape = shape_of(operands.dense(args.input, "input"));
  operands.dense(args.output, "output", shape);
  operands.optional(args.bias, "bias", {1, shape.columns});
  check_dropout(operands, args.dropout, shape.rows);
  operands.filter(args.rows, "rows", shape.rows);
  check_finite(args.scale, "scale");
  check_activation(args.activation);
}

void check_layer_norm(const Operands& operands, const mgg_layer_norm_args& args) {
  const Shape shape = check_normalized(operands, args);
  operands.dense(args.bias, "bias", {1, shape.columns});
  operands.dense(args.output, "output", shape);
  check_distinct(args.output, "output", args.input, "input");
}

void check_layer_norm_backward(const Operands& operands, const mgg_layer_norm_args& args) {
  const Shape shape = check_normalized(operands, args);
  operands.dense(args.output_gradient, "output_gradient", shape);
  operands.dense(args.input_gradient, "input_gradient", shape);
  operands.dense(args.weight_gradient, "weight_gradient", {1, shape.columns});
  check_distinct(args.input_gradient, "input_gradient", args.input, "input");
  check_distinct(args.input_gradient, "input_gradient", args.output_gradient, "output_gradient");
}

void check_loss(const Operands& operands, const mgg_loss_args& args) {
  const Shape shape = shape_of(operands.dense(args.logits, "logits"));
  const Shape per_row{shape.rows, 1, MGG_INT32};
  const bool classes = operands.owned(args.labels, "labels").type == MGG_INT32;
  operands.dense(args.labels, "labels", classes ? per_row : shape);
  operands.dense(args.row_flags, "row_flags", per_row);
  mgg::check_range(args.wanted_flags, "wanted_flags", 0, MGG_TRAIN | MGG_VALID | MGG_TEST);
  check_finite(args.gradient_scale, "gradient_scale");
  operands.optional(args.gradient, "gradient", shape);
  check_distinct(args.gradient, "gradient", args.logits, "logits");
  operands.dense(args.totals, "totals", {3, 2, MGG_FLOAT64});
}

void check_adam(const Operands& operands, const mgg_adam_args& args) {
  const Shape shape = shape_of(operands.dense(args.parameter, "parameter"));
  operands.dense(args.gradient, "gradient", shape);
  operands.dense(args.first_moment, "first_moment", shape);
  operands.dense(args.second_moment, "second_moment", shape);
  check_distinct(args.gradient, "gradient", args.parameter, "parameter");
  check_distinct(args.second_moment, "second_moment", args.first_moment, "first_moment");
  mgg::check_range(args.step, "step", 1, mgg::kMaxCount);
  check_finite(args.learning_rate, "learning_rate");
  mgg::check_fraction(args.beta1, "beta1");
  mgg::check_fraction(args.beta2, "beta2");
  check_finite(args.epsilon, "epsilon");
  check_finite(args.weight_decay, "weight_decay");
}

}  // namespace

mgg_status mgg_linear(mgg_context* context, const mgg_linear_args* args) {
  return run(__func__, context, args, &mgg_context::linear, check_linear);
}

mgg_status mgg_linear_backward(mgg_context* context, const mgg_linear_backward_args* args) {
  return run(__func__, context, args, &mgg_context::linear_backward, check_linear_backward);
}

mgg_status mgg_map(mgg_context* context, const mgg_map_args* args) {
  return run(__func__, context, args, &mgg_context::map, check_map);
}

mgg_status mgg_activate_backward(mgg_context* context, mgg_activation activation,
                                 const mgg_tensor* output, mgg_tensor* gradient,
                                 mgg_tensor* bias_gradient, mgg_row_filter rows) {
  return guard(__func__, [&] {
    const Operands operands(enter(context));
    check_activation(activation);
    const Shape shape = shape_of(operands.dense(gradient, "gradient"));
    if (output != nullptr || activation != MGG_IDENTITY) {
      operands.dense(output, "output", shape);
    }
    operands.optional(bias_gradient, "bias_gradient", {1, shape.columns});
    operands.filter(rows, "rows", shape.rows);
    context->activate_backward(activation, output, *gradient, bias_gradient, rows);
  });
}

mgg_status mgg_layer_norm(mgg_context* context, const mgg_layer_norm_args* args) {
  return run(__func__, context, args, &mgg_context::layer_norm, check_layer_norm);
}

mgg_status mgg_layer_norm_backward(mgg_context* context, const mgg_layer_norm_args* args) {
  return run(__func__, context, args, &mgg_context::layer_norm_backward, check_layer_norm_backward);
}

mgg_status mgg_dot(mgg_context* context, const mgg_tensor* left, const mgg_tensor* right,
                   mgg_tensor* total, mgg_row_filter rows) {
  return guard(__func__, [&] {
    const Operands operands(enter(context));
    operands.dense(right, "right", shape_of(operands.dense(left, "left")));
    operands.dense(total, "total", {1, 1});
    operands.filter(rows, "rows", left->rows);
    context->dot(*left, *right, *total, rows);
  });
}

mgg_status mgg_loss(mgg_context* context, const mgg_loss_args* args) {
  return run(__func__, context, args, &mgg_context::loss, check_loss);
}

mgg_status mgg_adam(mgg_context* context, const mgg_adam_args* args) {
  return run(__func__, context, args, &mgg_context::adam, check_adam);
}
