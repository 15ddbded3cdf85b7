// Aggregation in three steps: publish the scaled rows, add them up in the pipeline, and finish each
// row with its self term, scale, bias and activation.
#include "cuda/operations/operations.h"
#include "cuda/operations/pointwise.cuh"
#include "cuda/pipeline/run.cuh"
#include "cuda/pipeline/sum.cuh"
#include "cuda/runtime/loops.cuh"

namespace mgg::cuda {
namespace {

// To nearest, ties to even.
__device__ float round_to_bf16(float value) {
  constexpr uint32_t kJustUnderHalf = 0x7FFFU;
  constexpr uint32_t kMagnitude = 0x7FFFFFFFU;
  constexpr uint32_t kInfinity = 0x7F800000U;
  constexpr uint32_t kNan = 0x7FC00000U;
  const uint32_t bits = __float_as_uint(value);
  const uint32_t rounded = (bits + kJustUnderHalf + (bits >> kBf16Bits & 1U)) & kBf16Mask;
  return __uint_as_float((bits & kMagnitude) > kInfinity ? kNan : rounded);
}

// The rows r of mgg.h.
struct ScaledRows {
  const float* input;
  const float* scale;
  int width;
  bool bf16;

  // Zero in the padding.
  [[nodiscard]] __device__ float at(int64_t row, int column) const {
    if (column >= width) {
      return 0;
    }
    float value = __ldg(input + row * width + column);
    if (scale != nullptr) {
      value *= __ldg(scale + row);
    }
    return bf16 ? round_to_bf16(value) : value;
  }

  [[nodiscard]] __device__ uint32_t word(int64_t row, int index) const {
    if (!bf16) {
      return __float_as_uint(at(row, index));
    }
    return __float_as_uint(at(row, 2 * index)) >> kBf16Bits |
           __float_as_uint(at(row, 2 * index + 1));
  }
};

int64_t packs_of(int64_t width, bool bf16) {
  return divide_up(width, bf16 ? Sum<true>::kPackValues : Sum<false>::kPackValues);
}

void pack_rows(const Device& device, const ScaledRows& rows, int64_t count, Pack* destination) {
  const int64_t packs = packs_of(rows.width, rows.bf16);
  for_each_element(device, count, packs, [=] __device__(int64_t row, int pack) {
    const int word = pack * kPackFloats;
    destination[row * packs + pack] =
        make_uint4(rows.word(row, word), rows.word(row, word + 1), rows.word(row, word + 2),
                   rows.word(row, word + 3));
  });
}

// Returns this rank's rows as the pipeline reads them.
const Pack* publish(const Pipeline& pipeline, const mgg_aggregate_args& args,
                    const ScaledRows& rows) {
  auto* symmetric = static_cast<Symmetric*>(args.symmetric);
  const bool is_read_by_peers = symmetric != nullptr && pipeline.ranks() > 1;
  if (!is_read_by_peers && rows.scale == nullptr && !rows.bf16 && rows.width % kPackFloats == 0) {
    if (symmetric != nullptr) {
      symmetric->holds_last_aggregation = false;
    }
    return reinterpret_cast<const Pack*>(rows.input);
  }

  Device& device = pipeline.device();
  const int64_t count = args.input->rows;
  if (symmetric == nullptr) {
    Pack* packs = device.scratch<Pack>(Scratch::kInput, count * packs_of(rows.width, rows.bf16));
    pack_rows(device, rows, count, packs);
    return packs;
  }

  auto* packs = reinterpret_cast<Pack*>(symmetric->memory.mine());
  if (args.already_published != 0 && symmetric->holds_last_aggregation) {
    symmetric->memory.read_again();
    return packs;
  }
  symmetric->memory.begin_writing();
  pack_rows(device, rows, count, packs);
  symmetric->memory.publish();
  symmetric->holds_last_aggregation = true;
  return packs;
}

void finish(const Device& device, const mgg_aggregate_args& args, const ScaledRows& rows,
            const Plan& plan) {
  const Epilogue epilogue(args.output, args.bias, args.activation, args.accumulate != 0);
  const float* target_scale = elements(args.target_scale);
  const float* learned_weight = elements(args.learned_self_weight);
  const float self_weight = args.self_weight;
  const bool has_self_term = self_weight != 0 || learned_weight != nullptr;
  if (plan.records == epilogue.output && epilogue.only_stores() && target_scale == nullptr &&
      !has_self_term) {
    return;
  }
  for_each_element(device, plan.rows, rows.width, [=] __device__(int64_t row, int column) {
    float sum = sum_of_records(plan, row, column);
    if (has_self_term) {
      const float weight = self_weight + (learned_weight == nullptr ? 0 : *learned_weight);
      sum = fmaf(weight, rows.at(row, column), sum);
    }
    epilogue.store(row, column, target_scale == nullptr ? sum : sum * target_scale[row]);
  });
}

}  // namespace

// A tile has at most a pack per lane, and the tiles of a row are equally wide.
Demands aggregation_demands(int64_t width, bool bf16) {
  const int64_t packs = packs_of(width, bf16);
  return {divide_up(packs, divide_up(packs, kWarpSize)),
          bf16 ? Sum<true>::kSumsBytes : Sum<false>::kSumsBytes, false};
}

void aggregate(Pipeline& pipeline, const mgg_aggregate_args& args) {
  const ScaledRows rows{elements(args.input), elements(args.source_scale),
                        static_cast<int>(args.input->columns), args.bf16 != 0};
  const auto* symmetric = static_cast<const Symmetric*>(args.symmetric);
  const auto packs = static_cast<int>(packs_of(rows.width, rows.bf16));

  Job job;
  job.schedule = args.schedule;
  job.demands = aggregation_demands(rows.width, rows.bf16);
  job.source = {publish(pipeline, args, rows),
                symmetric == nullptr ? nullptr : symmetric->memory.parts_on_device(),
                packs,
                0,
                packs,
                static_cast<int>(job.demands.tile_packs)};
  job.record_floats = rows.width;
  job.totals = args.accumulate != 0 ? nullptr : elements(args.output);
  job.sample = args.sample;
  job.sample_transposed = args.sample_transposed != 0;
  job.row_flags = elements<int32_t>(args.rows.flags);
  job.wanted_flags = args.rows.wanted;

  const int groups = kWarpSize / job.source.tile_packs;
  const Plan plan =
      rows.bf16 ? pipeline.run(job, Sum<true>{groups}) : pipeline.run(job, Sum<false>{groups});
  finish(pipeline.device(), args, rows, plan);
}

}  // namespace mgg::cuda
