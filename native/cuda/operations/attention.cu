// Attention around the pipeline: what is published before it, and the merging of its records with
// each node's self-loop after it.
#include <cmath>

#include "cuda/operations/operations.h"
#include "cuda/pipeline/attention.cuh"
#include "cuda/pipeline/run.cuh"
#include "cuda/runtime/column_sums.cuh"
#include "cuda/runtime/tensor.h"

namespace mgg::cuda {
namespace {

Scoring scoring_of(const mgg_attention_args& args) {
  const Heads heads(args.heads, args.input->columns);
  return {heads,
          args.score == MGG_SCORE_ADDITIVE ? elements(args.source_vector) : nullptr,
          1 / std::sqrt(static_cast<float>(heads.width)),
          random::dropout_threshold(args.dropout_probability),
          1 / (1 - args.dropout_probability),
          args.dropout_key,
          elements<int32_t>(args.slot_ids),
          static_cast<const Graph*>(args.schedule->graph)->first_slot()};
}

// This rank's rows, where its peers can read them.
struct PublishedRows {
  SymmetricMemory& memory;
  int64_t packs;

  PublishedRows(const mgg_attention_args& args, int64_t columns)
      : memory(static_cast<Symmetric*>(args.symmetric)->memory),
        packs(divide_up(columns, kPackFloats)) {}

  [[nodiscard]] float* values() const { return reinterpret_cast<float*>(memory.mine()); }
  [[nodiscard]] int64_t stride() const { return packs * kPackFloats; }
};

// Fills whole rows: the columns of `first`, those of the optional `second`, and zeros.
void write_rows(const Device& device, const PublishedRows& published, const mgg_tensor* first,
                const mgg_tensor* second) {
  const float* first_values = elements(first);
  const float* second_values = elements(second);
  const int64_t width = first->columns;
  const int64_t stride = published.stride();
  float* values = published.values();
  for_each_element(device, first->rows, stride, [=] __device__(int64_t row, int column) {
    float value = 0;
    if (column < width) {
      value = first_values[row * width + column];
    } else if (second_values != nullptr && column < 2 * width) {
      value = second_values[row * width + column - width];
    }
    values[row * stride + column] = value;
  });
}

// A job that fetches columns `first_column` up to `end_column` of each neighbour, as one tile.
Job job_of(const mgg_attention_args& args, const Heads& heads, const PublishedRows& published,
           int first_column, int end_column) {
  const int first_pack = first_column / kPackFloats;
  const int packs = static_cast<int>(divide_up(end_column, kPackFloats)) - first_pack;
  Job job;
  job.schedule = args.schedule;
  job.source = {reinterpret_cast<const Pack*>(published.values()),
                published.memory.parts_on_device(),
                published.packs,
                first_pack,
                packs,
                packs};
  job.demands = {packs, HeadSums::bytes(heads), true};
  job.sample = args.sample;
  return job;
}

__device__ float target_term(const Scoring& scoring, const Team& team, int head,
                             const float* target_vector, const float* row) {
  return scoring.is_additive() ? scoring.heads.dot(team, head, target_vector, row) : 0;
}

// Per row and head: the target's term of an additive score, and the score of the self-loop.
const float2* score_self_loops(Device& device, const mgg_attention_args& args,
                               const Scoring& scoring) {
  const int64_t units = args.input->rows * args.heads;
  auto* terms = device.scratch<float2>(Scratch::kTerms, units);
  const float* input = elements(args.input);
  const float* target_vector = elements(args.target_vector);
  for_each_team(device, units, scoring.heads.team_lanes, [=] __device__(int64_t unit, Team team) {
    const int head = static_cast<int>(unit % scoring.heads.count);
    const float* row = input + unit / scoring.heads.count * scoring.heads.row_width();
    const float term = target_term(scoring, team, head, target_vector, row);
    const float score = scoring.score(team, head, row, row, term).value;
    if (team.leads()) {
      terms[unit] = make_float2(term, score);
    }
  });
  return terms;
}

void merge_softmaxes(const Device& device, const mgg_attention_args& args, const Scoring& scoring,
                     const float2* terms, const Plan& plan) {
  const float* input = elements(args.input);
  float* output = elements(args.output);
  float* log_sums = elements(args.log_sums);
  const int width = scoring.heads.row_width();
  for_each_element(device, plan.rows, width, [=] __device__(int64_t row, int column) {
    const Heads& heads = scoring.heads;
    const int head = column / heads.width;
    const int maximum_column = SoftmaxPass::maximum_column(heads, head);
    float maximum = terms[row * heads.count + head].y;
    float denominator = 1;
    float sum = scoring.self_loop_dropout(row, head) * input[row * width + column];
    for_each_record(plan, row, [&](const float* record) {
      const float new_maximum = fmaxf(maximum, record[maximum_column]);
      const float old_scale = expf(maximum - new_maximum);
      const float record_scale = expf(record[maximum_column] - new_maximum);
      denominator = denominator * old_scale + record[maximum_column + 1] * record_scale;
      sum = sum * old_scale + record[column] * record_scale;
      maximum = new_maximum;
    });
    output[row * width + column] = sum / denominator;
    if (column == head * heads.width) {
      log_sums[row * heads.count + head] = maximum + logf(denominator);
    }
  });
}

// Per row and head.
struct HeadGradient {
  float self_weight;
  float as_source;  // The sums of the product gradients of its edges, the self-loop included.
  float as_target;
};

// Completes the published rows with their terms, and begins each gradient with the self-loop.
HeadGradient* begin_gradients(Device& device, const mgg_attention_args& args,
                              const Scoring& scoring, const PublishedRows& published) {
  const int64_t units = args.input->rows * args.heads;
  auto* gradients = device.scratch<HeadGradient>(Scratch::kTerms, units);
  const float* target_vector = elements(args.target_vector);
  const float* output = elements(args.output);
  const float* log_sums = elements(args.log_sums);
  float* values = published.values();
  const int64_t stride = published.stride();
  for_each_team(device, units, scoring.heads.team_lanes, [=] __device__(int64_t unit, Team team) {
    const Heads& heads = scoring.heads;
    const int64_t row = unit / heads.count;
    const int head = static_cast<int>(unit % heads.count);
    float* own = values + row * stride;
    const float* own_gradient = own + heads.row_width();
    const GradientRow::Terms terms{
        target_term(scoring, team, head, target_vector, own), log_sums[unit],
        heads.dot(team, head, own_gradient, output + row * heads.row_width())};
    const EdgeGradient self = edge_gradient(scoring, team, head, own, own, own_gradient, terms,
                                            scoring.self_loop_dropout(row, head));
    if (team.leads()) {
      *reinterpret_cast<GradientRow::Terms*>(own + GradientRow::terms_column(heads, head)) = terms;
      gradients[unit] = {self.weight, self.product, self.product};
    }
  });
  return gradients;
}

void add_product_gradients(const Device& device, const Plan& plan, int heads, bool at_sources,
                           HeadGradient* gradients) {
  for_each_element(device, plan.rows, heads, [=] __device__(int64_t row, int head) {
    HeadGradient& gradient = gradients[row * heads + head];
    (at_sources ? gradient.as_source : gradient.as_target) += sum_of_records(plan, row, head);
  });
}

// The first pass to sum rows overwrites the input's gradient, and the pass at the sources ends it.
void add_row_gradients(const Device& device, const mgg_attention_args& args, const Scoring& scoring,
                       const Plan& plan, bool at_sources, const HeadGradient* gradients) {
  const float* input = elements(args.input);
  const float* output_gradient = elements(args.output_gradient);
  const float* target_vector = elements(args.target_vector);
  float* input_gradient = elements(args.input_gradient);
  const int width = scoring.heads.row_width();
  for_each_element(device, plan.rows, width, [=] __device__(int64_t row, int column) {
    const Heads& heads = scoring.heads;
    const int64_t index = row * width + column;
    float sum = sum_of_records(plan, row, heads.count + column);
    if (at_sources) {
      const HeadGradient gradient = gradients[row * heads.count + column / heads.width];
      sum += gradient.self_weight * output_gradient[index];
      if (scoring.is_additive()) {
        sum += gradient.as_source * scoring.source_vector[column] +
               gradient.as_target * target_vector[column];
      } else {
        // With dot-product scores, the head's sums hold the self-loop alone.
        sum += (gradient.as_source + gradient.as_target) * input[index] + input_gradient[index];
      }
    }
    input_gradient[index] = sum;
  });
}

void add_vector_gradient(Device& device, const mgg_attention_args& args, const Heads& heads,
                         bool at_sources, const HeadGradient* gradients) {
  const float* input = elements(args.input);
  const int width = heads.row_width();
  add_column_sums(device, args.input->rows, width,
                  elements(at_sources ? args.source_vector_gradient : args.target_vector_gradient),
                  [=] __device__(int64_t row, int column) {
                    const HeadGradient& sums = gradients[row * heads.count + column / heads.width];
                    return (at_sources ? sums.as_source : sums.as_target) *
                           input[row * width + column];
                  });
}

}  // namespace

void attention(Pipeline& pipeline, const mgg_attention_args& args) {
  Device& device = pipeline.device();
  const Scoring scoring = scoring_of(args);
  const Heads& heads = scoring.heads;
  const float2* terms = score_self_loops(device, args, scoring);

  const PublishedRows published(args, heads.row_width());
  published.memory.begin_writing();
  write_rows(device, published, args.input, nullptr);
  published.memory.publish();

  Job job = job_of(args, heads, published, 0, heads.row_width());
  job.record_floats = SoftmaxPass::record_floats(heads);
  job.needs_order = true;
  const Plan plan = pipeline.run(job, Attention<SoftmaxPass>{scoring, {terms}});
  merge_softmaxes(device, args, scoring, terms, plan);
}

void attention_backward(Pipeline& pipeline, const mgg_attention_args& args) {
  Device& device = pipeline.device();
  const Scoring scoring = scoring_of(args);
  const Heads& heads = scoring.heads;

  const PublishedRows published(args, GradientRow::columns(heads));
  published.memory.begin_writing();
  write_rows(device, published, args.input, args.output_gradient);
  HeadGradient* gradients = begin_gradients(device, args, scoring, published);
  published.memory.publish();

  for (const bool at_sources : {false, true}) {
    // A target needs only z of its sources. A source needs z of its targets only for dot products.
    const int first_column = at_sources && scoring.is_additive() ? heads.row_width() : 0;
    const int end_column = at_sources ? GradientRow::columns(heads) : heads.row_width();
    const GradientPass pass{at_sources};
    Job job = job_of(args, heads, published, first_column, end_column);
    job.schedule = at_sources ? args.transposed_schedule : args.schedule;
    job.sample_transposed = at_sources;
    job.record_floats = pass.record_floats(scoring);
    const Plan plan = pipeline.run(job, Attention<GradientPass>{scoring, pass});

    if (scoring.is_additive()) {
      add_product_gradients(device, plan, heads.count, at_sources, gradients);
      add_vector_gradient(device, args, heads, at_sources, gradients);
    }
    if (pass.sums_rows(scoring)) {
      add_row_gradients(device, args, scoring, plan, at_sources, gradients);
    }
  }
}

}  // namespace mgg::cuda
