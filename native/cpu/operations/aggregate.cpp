#include <algorithm>

#include "cpu/graph/knobs.h"
#include "cpu/graph/sample.h"
#include "cpu/operations/operations.h"
#include "cpu/operations/publication.h"
#include "cpu/runtime/tensor.h"

namespace mgg::cpu {
namespace {

// A panel's columns of this many rows are copied before the next panel's.
constexpr int64_t kPublishedTogether = 32;

class Aggregation {
 public:
  Aggregation(Device& device, const mgg_aggregate_args& args)
      : device_(device),
        args_(args),
        schedule_(*static_cast<const Schedule*>(args.schedule)),
        graph_(graph_of(args.schedule)),
        layout_(args.sample == nullptr
                    ? *schedule_.layout
                    : sampled(args.sample, args.sample_transposed != 0).layout()),
        pace_(pace_of(schedule_.knobs)),
        output_(matrix_of(args.output)),
        kernels_(device.instruction_sets.for_stride(output_.stride)),
        element_bytes_(args.bf16 != 0 ? 2 : 4),
        panel_columns_(pace_.panel_columns == 0 || graph_.spans_hosts()
                           ? output_.stride
                           : std::min(pace_.panel_columns, output_.stride)),
        subtotals_(device.partial_sums.take<float>(layout_.subtotals() * panel_columns_)),
        rows_(device, args.symmetric, graph_, args.input->columns * element_bytes_,
              output_.stride * element_bytes_,
              needs_copy() ? nullptr : data_of<std::byte>(args.input)) {}

  void run() {
    if (rows_.is_shared() ? args_.already_published == 0 : needs_copy()) {
      device_.for_rows(args_.input->rows, output_.stride, [&](RowRange rows, int) { copy(rows); });
    }
    rows_.publish();
    if (!schedule_.interleaved) {
      rows_.await_all();
    }
    for (int64_t column = 0; column < output_.stride; column += panel_columns_) {
      for (const Pass& pass : layout_) {
        run(pass, panel_at(column));
      }
    }
    rows_.retire();
  }

 private:
  // Published rows lie panel after panel, each with room for all slots.
  struct Panel {
    int64_t first_column;
    int64_t columns;
    int64_t stride;      // in bytes, as are these
    int64_t offset;      // of slot 0, from the origin's first row
    int64_t own_offset;  // of this rank's first row, from where whole rows would begin
  };

  [[nodiscard]] Panel panel_at(int64_t column) const {
    const int64_t columns = std::min(panel_columns_, output_.stride - column);
    const int64_t offset = column * graph_.slots() * element_bytes_;
    return {column, columns, columns * element_bytes_, offset,
            offset - graph_.lists().first_own_slot * (output_.stride - columns) * element_bytes_};
  }

  [[nodiscard]] bool needs_copy() const {
    return args_.source_scale != nullptr || args_.source_rows.flags != nullptr || args_.bf16 != 0 ||
           panel_columns_ < output_.stride;
  }

  // Rows that the cache cannot hold until they are read, in whole cache lines.
  [[nodiscard]] bool streams_rows() const {
    const int64_t row_bytes = output_.stride * element_bytes_;
    return pace_.streams && panel_columns_ == output_.stride && row_bytes % kCacheLine == 0 &&
           args_.input->rows * row_bytes > device_.caches.shared_bytes;
  }

  void copy(RowRange rows) const {
    const int64_t step = panel_columns_ < output_.stride ? kPublishedTogether : rows.size();
    for (int64_t first = rows.begin; first < rows.end; first += step) {
      for (int64_t column = 0; column < output_.stride; column += panel_columns_) {
        const Panel panel = panel_at(column);
        kernels_.publish({{data_of(args_.input) + column, output_.stride},
                          data_of(args_.source_scale),
                          filter_of(args_.source_rows),
                          args_.bf16 != 0,
                          streams_rows(),
                          panel.columns,
                          rows_.own() + panel.own_offset},
                         {first, std::min(first + step, rows.end)});
      }
    }
  }

  void run(const Pass& pass, const Panel& panel) {
    const SumArgs sum = arguments_of(pass, panel);
    const int64_t runs_per_unit =
        pass.role.origin == Origin::kFar ? pace_.far_runs_per_unit : pace_.runs_per_unit;
    if (runs_per_unit == 0) {
      const int64_t shares = device_.pool.threads();
      device_.pool.run(shares, [&](int64_t share, int) {
        sum_units(sum, {first_run_of_share(pass, share), first_run_of_share(pass, share + 1)}, 1);
      });
      return;
    }
    const int64_t runs_per_task = runs_per_unit * pace_.units_per_task;
    device_.pool.run(divide_up(pass.run_count(), runs_per_task), [&](int64_t task, int) {
      const int64_t first = task * runs_per_task;
      sum_units(sum, {first, std::min(first + runs_per_task, pass.run_count())}, runs_per_unit);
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
  SumArgs arguments_of(const Pass& pass, const Panel& panel) {
    const Role& role = pass.role;
    SumArgs sum{};
    sum.runs = pass.runs.data();
    sum.segments = pass.segments.data();
    sum.ids = pass.ids;
    sum.id_count = pass.id_count;
    sum.narrow_ids = pass.narrow_ids;
    sum.bf16 = args_.bf16 != 0;
    sum.sources = rows_.await(role.origin, pass.sources.end) +
                  ((role.origin == Origin::kOwn ? panel.own_offset : panel.offset) +
                   pass.sources.begin * panel.stride);
    sum.source_stride = panel.stride;
    sum.columns = panel.columns;
    sum.subtotal_uses = pass.subtotal_uses.data();
    sum.subtotals = {subtotals_, panel.columns};
    sum.prefetch_distance = pace_.prefetch_distance;
    sum.finish.accumulate = !role.first;
    if (role.first_subtotal) {
      sum.output = sum.subtotals.from(*role.first_subtotal);
      return sum;
    }
    sum.output = {output_.data + panel.first_column, output_.stride};
    sum.target_scale = data_of(args_.target_scale);
    sum.rows = filter_of(args_.rows);
    if (role.first) {
      const float* learned = data_of(args_.learned_self_weight);
      sum.self_weight = args_.self_weight + (learned == nullptr ? 0 : *learned);
      sum.own = sum.self_weight == 0 ? nullptr : rows_.own() + panel.own_offset;
      sum.finish.bias = args_.bias == nullptr ? nullptr : data_of(args_.bias) + panel.first_column;
      sum.finish.accumulate = args_.accumulate != 0;
    }
    if (role.last) {
      sum.finish.activation = args_.activation;
      sum.streams = pace_.streams && !sum.finish.accumulate && args_.activation != MGG_ELU &&
                    panel.columns >= kMostLanes;
    }
    return sum;
  }

  Device& device_;
  const mgg_aggregate_args& args_;
  const Schedule& schedule_;
  const Graph& graph_;
  const Layout& layout_;
  Pace pace_;
  Matrix output_;
  const Kernels& kernels_;
  int64_t element_bytes_;
  int64_t panel_columns_;
  float* subtotals_;
  Publication rows_;
};

}  // namespace

void aggregate(Device& device, const mgg_aggregate_args& args) { Aggregation(device, args).run(); }

}  // namespace mgg::cpu
