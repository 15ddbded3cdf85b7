#include <algorithm>

#include "cpu/graph/knobs.h"
#include "cpu/graph/sample.h"
#include "cpu/operations/operations.h"
#include "cpu/operations/publication.h"
#include "cpu/runtime/tensor.h"

namespace mgg::cpu {
namespace {

class Aggregation {
 public:
  Aggregation(Device& device, const mgg_aggregate_args& args)
      : device_(device),
        args_(args),
        schedule_(*static_cast<const Schedule*>(args.schedule)),
        layout_(args.sample == nullptr ? *schedule_.layout
                                       : sampled(args.sample, args.sample_transposed != 0).layout()),
        pace_(pace_of(schedule_.knobs)),
        output_(matrix_of(args.output)),
        kernels_(device.instruction_sets.for_stride(output_.stride)),
        element_bytes_(args.bf16 != 0 ? 2 : 4),
        stride_(output_.stride * element_bytes_),
        pieces_{device.partial_sums.take<float>(layout_.pieces() * output_.stride), output_.stride},
        rows_(device, args.symmetric, graph_of(args.schedule), args.input->columns * element_bytes_,
              stride_, needs_conversion() ? nullptr : data_of<std::byte>(args.input)) {}

  void run() {
    publish();
    if (!schedule_.interleaved) {
      rows_.await_all();
    }
    for (const Pass& pass : layout_) {
      run(pass);
    }
    rows_.retire();
  }

 private:
  [[nodiscard]] bool needs_conversion() const {
    return args_.source_scale != nullptr || args_.bf16 != 0;
  }

  void publish() {
    if (rows_.is_shared() || needs_conversion()) {
      const PublishArgs publish{matrix_of(args_.input), data_of(args_.source_scale),
                                args_.bf16 != 0, output_.stride, rows_.own()};
      device_.for_rows(args_.input->rows, output_.stride,
                       [&](RowRange rows, int) { kernels_.publish(publish, rows); });
    }
    rows_.publish();
  }

  void run(const Pass& pass) {
    const SumArgs sum = arguments_of(pass);
    if (pace_.runs_per_unit == 0) {
      const int64_t shares = device_.pool.threads();
      device_.pool.run(shares, [&](int64_t share, int) {
        sum_units(sum, {first_run_of_share(pass, share), first_run_of_share(pass, share + 1)}, 1);
      });
      return;
    }
    const int64_t runs_per_task = pace_.runs_per_unit * pace_.units_per_task;
    device_.pool.run(divide_up(pass.run_count(), runs_per_task), [&](int64_t task, int) {
      const int64_t first = task * runs_per_task;
      sum_units(sum, {first, std::min(first + runs_per_task, pass.run_count())},
                pace_.runs_per_unit);
    });
  }

  // Where a thread starts if each gets the same number of rows.
  [[nodiscard]] int64_t first_run_of_share(const Pass& pass, int64_t share) const {
    const int64_t segment = pass.runs.back().first_segment * share / device_.pool.threads();
    return std::partition_point(pass.runs.begin(), pass.runs.end(),
                                [&](const Run& run) { return run.first_segment < segment; }) -
           pass.runs.begin();
  }

  void sum_units(const SumArgs& sum, RowRange runs, int64_t runs_per_unit) {
    for (int64_t first = runs.begin; first < runs.end; first += runs_per_unit) {
      kernels_.sum(sum, {first, std::min(first + runs_per_unit, runs.end)});
      rows_.poll();
    }
  }

  // Waits for the pass's sources.
  SumArgs arguments_of(const Pass& pass) {
    SumArgs sum{};
    sum.runs = pass.runs.data();
    sum.segments = pass.segments.data();
    sum.ids = pass.ids;
    sum.id_count = pass.id_count;
    sum.narrow_ids = pass.narrow_ids;
    sum.columns = output_.stride;
    sum.prefetch_distance = pace_.prefetch_distance;
    if (pass.origin == Origin::kPieces) {
      sum.sources = reinterpret_cast<const std::byte*>(pieces_.data);
      sum.source_stride = pieces_.stride * static_cast<int64_t>(sizeof(float));
    } else {
      sum.bf16 = args_.bf16 != 0;
      sum.sources = rows_.await(pass.origin, pass.sources.end) + pass.sources.begin * stride_;
      sum.source_stride = stride_;
    }
    if (pass.sums_pieces) {
      sum.output = pieces_;
      return sum;
    }
    sum.output = output_;
    sum.target_scale = data_of(args_.target_scale);
    sum.row_flags = data_of<int32_t>(args_.row_flags);
    sum.wanted_flags = args_.wanted_flags;
    sum.finish = {pass.first ? data_of(args_.bias) : nullptr, !pass.first || args_.accumulate != 0,
                  pass.last ? args_.activation : MGG_IDENTITY};
    const float* learned = data_of(args_.learned_self_weight);
    sum.self_weight = args_.self_weight + (learned == nullptr ? 0 : *learned);
    sum.own = pass.first && sum.self_weight != 0 ? rows_.own() : nullptr;
    return sum;
  }

  Device& device_;
  const mgg_aggregate_args& args_;
  const Schedule& schedule_;
  const Layout& layout_;
  Pace pace_;
  Matrix output_;
  const Kernels& kernels_;
  int64_t element_bytes_;
  int64_t stride_;  // of published rows, in bytes
  Matrix pieces_;
  Publication rows_;
};

}  // namespace

void aggregate(Device& device, const mgg_aggregate_args& args) { Aggregation(device, args).run(); }

}  // namespace mgg::cpu
