// The C interface of the operations that read other ranks' rows.
#include "core/arguments.h"
#include "core/boundary.h"

using mgg::check_distinct;
using mgg::check_range;
using mgg::enter;
using mgg::guard;
using mgg::Operands;
using mgg::reject;
using mgg::require;
using mgg::required;
using mgg::Shape;

namespace {

const mgg_graph& graph_of(const Operands& operands, const mgg_schedule* schedule,
                          const char* name) {
  return operands.owned(required(schedule, name).graph, name);
}

void check_symmetric(const Operands& operands, const mgg_symmetric* symmetric,
                     const mgg_graph& graph, int64_t columns) {
  if (graph.capacity == 0) {
    require(symmetric == nullptr, "symmetric", "must be NULL for a private graph");
    return;
  }
  operands.owned(symmetric, "symmetric");
  check_range(symmetric->capacity, "symmetric's capacity", graph.capacity, graph.capacity);
  check_range(symmetric->columns, "symmetric's columns", columns, mgg::kMaxInt32);
}

void check_sample(const mgg_sample* sample, const mgg_graph& graph, bool transposed) {
  require(sample == nullptr || (transposed ? sample->transposed : sample->graph) == &graph,
          "sample", "is of another graph than the schedule");
}

void check_aggregate(const Operands& operands, const mgg_aggregate_args& args) {
  const mgg_graph& graph = graph_of(operands, args.schedule, "schedule");
  const int64_t width = operands.dense(args.input, "input", {graph.source_rows}).columns;
  operands.dense(args.output, "output", {graph.rows, width});
  check_distinct(args.output, "output", args.input, "input");
  check_symmetric(operands, args.symmetric, graph, width);
  operands.optional(args.source_scale, "source_scale", {graph.source_rows, 1});
  operands.optional(args.target_scale, "target_scale", {graph.rows, 1});
  operands.optional(args.learned_self_weight, "learned_self_weight", {1, 1});
  operands.optional(args.bias, "bias", {1, width});
  operands.filter(args.rows, "rows", graph.rows);
  operands.filter(args.source_rows, "source_rows", graph.source_rows);
  check_sample(args.sample, graph, args.sample_transposed != 0);
  mgg::check_finite(args.self_weight, "self_weight");
  require(graph.rows <= graph.source_rows ||
              (args.self_weight == 0 && args.learned_self_weight == nullptr),
          "self_weight", "is given, but the graph has rows without a source row");
  mgg::check_enum(args.activation, "activation", MGG_ELU);
}

void check_attention(const Operands& operands, const mgg_attention_args& args) {
  const mgg_graph& graph = graph_of(operands, args.schedule, "schedule");
  require(graph.capacity > 0, "schedule", "is of a private graph");
  require(graph.rows == graph.source_rows, "schedule", "is of a graph that is not square");
  const int64_t width = operands.dense(args.input, "input", {graph.rows}).columns;
  if (args.heads < 1 || width % args.heads != 0) {
    reject("heads", "is " + std::to_string(args.heads) + ", which does not divide the width of " +
                        std::to_string(width));
  }
  check_symmetric(operands, args.symmetric, graph, 2 * width + 4 * int64_t{args.heads});
  mgg::check_enum(args.score, "score", MGG_SCORE_DOT);
  if (args.score == MGG_SCORE_ADDITIVE) {
    operands.dense(args.source_vector, "source_vector", {1, width});
    operands.dense(args.target_vector, "target_vector", {1, width});
  }
  operands.dense(args.output, "output", {graph.rows, width});
  check_distinct(args.output, "output", args.input, "input");
  operands.dense(args.log_sums, "log_sums", {graph.rows, args.heads});
  operands.filter(args.rows, "rows", graph.rows);
  operands.filter(args.source_rows, "source_rows", graph.rows);
  check_sample(args.sample, graph, false);
  mgg::check_fraction(args.dropout_probability, "dropout_probability");
  if (args.dropout_probability > 0) {
    operands.dense(args.slot_ids, "slot_ids", mgg::slot_ids_shape(graph));
  }
}

void check_attention_backward(const Operands& operands, const mgg_attention_args& args) {
  check_attention(operands, args);
  const mgg_graph& transposed = graph_of(operands, args.transposed_schedule, "transposed_schedule");
  mgg::check_transposed(transposed, "transposed_schedule", *args.schedule->graph);
  check_sample(args.sample, transposed, true);
  const Shape shape = mgg::shape_of(*args.input);
  operands.dense(args.output_gradient, "output_gradient", shape);
  operands.dense(args.input_gradient, "input_gradient", shape);
  check_distinct(args.input_gradient, "input_gradient", args.input, "input");
  check_distinct(args.input_gradient, "input_gradient", args.output, "output");
  check_distinct(args.input_gradient, "input_gradient", args.output_gradient, "output_gradient");
  if (args.score == MGG_SCORE_ADDITIVE) {
    operands.dense(args.source_vector_gradient, "source_vector_gradient", {1, shape.columns});
    operands.dense(args.target_vector_gradient, "target_vector_gradient", {1, shape.columns});
  }
}

void check_counts(const mgg_group& group, const int64_t* counts, int64_t capacity,
                  const mgg_tensor& send, const mgg_tensor& receive) {
  int64_t received = 0;
  for (int64_t sender = 0; sender < group.size; ++sender) {
    const int64_t* row = counts + sender * group.size;
    int64_t sent = 0;
    for (int receiver = 0; receiver < group.size; ++receiver) {
      require(row[receiver] >= 0, "counts", "holds a negative number");
      require(row[receiver] <= capacity - sent, "counts",
              "has a rank send more rows than the capacity of symmetric");
      sent += row[receiver];
    }
    received += row[group.rank];
    if (sender == group.rank) {
      check_range(send.rows, "send's rows", sent, mgg::kMaxCount);
    }
  }
  check_range(receive.rows, "receive's rows", received, mgg::kMaxCount);
}

}  // namespace

mgg_status mgg_aggregate(mgg_context* context, const mgg_aggregate_args* args) {
  return mgg::run(__func__, context, args, &mgg_context::aggregate, check_aggregate);
}

mgg_status mgg_attention(mgg_context* context, const mgg_attention_args* args) {
  return mgg::run(__func__, context, args, &mgg_context::attention, check_attention);
}

mgg_status mgg_attention_backward(mgg_context* context, const mgg_attention_args* args) {
  return mgg::run(__func__, context, args, &mgg_context::attention_backward,
                  check_attention_backward);
}

mgg_status mgg_all_reduce(mgg_context* context, mgg_tensor* const* tensors, int32_t count) {
  return guard(__func__, [&] {
    const Operands operands(enter(context));
    check_range(count, "count", 0, mgg::kMaxInt32);
    mgg::check_buffer(tensors, "tensors", count);
    for (int32_t index = 0; index < count; ++index) {
      operands.dense_of_any_type(tensors[index], "an entry of tensors");
    }
    context->all_reduce(tensors, count);
  });
}

mgg_status mgg_all_to_all(mgg_context* context, mgg_symmetric* symmetric, const mgg_tensor* send,
                          const int64_t* counts, mgg_tensor* receive) {
  return guard(__func__, [&] {
    const Operands operands(enter(context));
    const int64_t width = operands.dense(send, "send").columns;
    operands.dense(receive, "receive", {mgg::kAny, width});
    check_distinct(receive, "receive", send, "send");
    operands.owned(symmetric, "symmetric");
    check_range(symmetric->columns, "symmetric's columns", width, mgg::kMaxInt32);
    check_counts(*context->group, &required(counts, "counts"), symmetric->capacity, *send,
                 *receive);
    context->all_to_all(*symmetric, *send, counts, *receive);
  });
}
