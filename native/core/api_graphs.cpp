// The C interface of graphs, schedules and samples.
#include <algorithm>

#include "core/arguments.h"
#include "core/boundary.h"

using mgg::check_range;
using mgg::cleared;
using mgg::enter;
using mgg::guard;
using mgg::kMaxCount;
using mgg::kMaxInt32;
using mgg::reject;
using mgg::require;
using mgg::required;

namespace {

constexpr int64_t kSlots = int64_t{1} << 32;
constexpr int kMaxPartitionSize = 32;
constexpr int kMaxDistance = 16;
constexpr int kMaxWorkersPerBlock = 16;

// `allowed_end(source)` is the end of a run of allowed sources that holds `source`, or else 0.
template <typename AllowedEnd>
void check_csr(const mgg_csr& csr, const std::string& name, int64_t rows, const char* allowed,
               AllowedEnd allowed_end) {
  if (csr.offsets == nullptr) {
    return;
  }
  mgg::check_offsets(csr.offsets, name + ".offsets", rows);
  mgg::check_buffer(csr.sources, (name + ".sources").c_str(), csr.offsets[rows]);
  for (int64_t row = 0; row < rows; ++row) {
    const uint32_t* source = csr.sources + csr.offsets[row];
    const uint32_t* end = csr.sources + csr.offsets[row + 1];
    if (!std::is_sorted(source, end)) {
      reject(name + ".sources", "of row " + std::to_string(row) + " do not ascend");
    }
    while (source != end) {
      const int64_t limit = allowed_end(*source);
      if (*source >= limit) {
        reject(name + ".sources", "of row " + std::to_string(row) + " hold " +
                                      std::to_string(*source) + ", which is not " + allowed);
      }
      source = end[-1] < limit ? end : std::lower_bound(source, end, limit);
    }
  }
}

void check_graph(const mgg_graph_options& graph, const mgg_group& group) {
  check_range(graph.rows, "rows", 0, kSlots);
  check_range(graph.capacity, "capacity", 0, kSlots / group.size);
  check_range(graph.source_rows, "source_rows", 0, graph.capacity == 0 ? kSlots : graph.capacity);
  const auto end_of_owner = [&](int64_t slot, bool on_this_host) -> int64_t {
    const int64_t owner = graph.capacity == 0 ? group.size : slot / graph.capacity;
    const bool allowed = owner < group.size && owner != group.rank &&
                         (group.hosts[owner] == group.hosts[group.rank]) == on_this_host;
    return allowed ? (owner + 1) * graph.capacity : 0;
  };
  check_csr(graph.local, "local", graph.rows, "below source_rows",
            [&](int64_t /*offset*/) { return graph.source_rows; });
  check_csr(graph.remote, "remote", graph.rows, "a slot of another rank on this host",
            [&](int64_t slot) { return end_of_owner(slot, true); });
  check_csr(graph.far, "far", graph.rows, "a slot of a rank on another host",
            [&](int64_t slot) { return end_of_owner(slot, false); });
}

void check_knobs(const mgg_knobs& knobs) {
  check_range(knobs.ps, "knobs.ps", 0, kMaxPartitionSize);
  check_range(knobs.far_ps, "knobs.far_ps", 0, kMaxPartitionSize);
  check_range(knobs.dist, "knobs.dist", 1, kMaxDistance);
  check_range(knobs.wpb, "knobs.wpb", 1, kMaxWorkersPerBlock);
  for (const int32_t extra : knobs.extra) {
    check_range(extra, "knobs.extra", 0, kMaxInt32);
  }
}

void check_partitions(const mgg_partitions& partitions, const std::string& name, int64_t rows,
                      const mgg_schedule_options& schedule) {
  if (partitions.first_partition == nullptr) {
    return;
  }
  mgg::check_offsets(partitions.first_partition, name + ".first_partition", rows);
  check_range(partitions.first_worker, (name + ".first_worker").c_str(), 0, schedule.workers);
  if (partitions.first_partition[rows] >
      (schedule.workers - partitions.first_worker) * schedule.knobs.dist) {
    reject("workers",
           "is " + std::to_string(schedule.workers) + ", too few for the " + name + " partitions");
  }
}

}  // namespace

mgg_status mgg_graph_create(mgg_context* context, const mgg_graph_options* options,
                            mgg_graph** graph) {
  return guard(__func__, [&] {
    mgg_graph*& result = cleared(graph, "graph");
    mgg_group& group = *enter(context).group;
    const auto known = mgg::read_struct(options, "options");
    if (known.capacity == 0) {
      check_graph(known, group);
    } else {
      mgg::check_same_on_all_ranks(group, known.capacity, "capacity");
      mgg::on_all_ranks_or_none(group, [&] { check_graph(known, group); });
    }
    result = context->graph_create(known).release();
    result->context = context;
    result->rows = known.rows;
    result->source_rows = known.source_rows;
    result->capacity = known.capacity;
  });
}

void mgg_graph_destroy(mgg_graph* graph) {
  if (graph != nullptr) {
    mgg::destroy(*graph->context, graph);
  }
}

mgg_status mgg_graph_suggest_knobs(const mgg_graph* graph, int64_t width, mgg_knobs* knobs,
                                   mgg_extra_knob* extra) {
  return guard(__func__, [&] {
    mgg_context& context = enter(required(graph, "graph").context);
    check_range(width, "width", 1, kMaxInt32);
    required(knobs, "knobs") = {};
    std::fill_n(&required(extra, "extra"), MGG_MAX_EXTRA_KNOBS, mgg_extra_knob{});
    context.graph_suggest_knobs(*graph, width, *knobs, extra);
  });
}

mgg_status mgg_graph_shared_bytes(const mgg_graph* graph, int64_t width, const mgg_knobs* knobs,
                                  int64_t* bytes) {
  return guard(__func__, [&] {
    mgg_context& context = enter(required(graph, "graph").context);
    check_range(width, "width", 1, kMaxInt32);
    check_knobs(required(knobs, "knobs"));
    required(bytes, "bytes") = context.graph_shared_bytes(*graph, width, *knobs);
  });
}

mgg_status mgg_schedule_create(mgg_graph* graph, const mgg_schedule_options* options,
                               mgg_schedule** schedule) {
  return guard(__func__, [&] {
    mgg_schedule*& result = cleared(schedule, "schedule");
    mgg_context& context = enter(required(graph, "graph").context);
    const auto known = mgg::read_struct(options, "options");
    check_knobs(known.knobs);
    check_range(known.workers, "workers", 0, kMaxCount);
    check_partitions(known.local, "local", graph->rows, known);
    check_partitions(known.remote, "remote", graph->rows, known);
    check_partitions(known.far, "far", graph->rows, known);
    result = context.schedule_create(*graph, known).release();
    result->graph = graph;
    result->knobs = known.knobs;
  });
}

void mgg_schedule_destroy(mgg_schedule* schedule) {
  if (schedule != nullptr) {
    mgg::destroy(*schedule->graph->context, schedule);
  }
}

mgg_status mgg_sample_create(mgg_graph* graph, mgg_graph* transposed, const mgg_tensor* slot_ids,
                             mgg_sample** sample) {
  return guard(__func__, [&] {
    mgg_sample*& result = cleared(sample, "sample");
    mgg_context& context = enter(required(graph, "graph").context);
    const mgg::Operands operands(context);
    require(graph->capacity > 0, "graph", "is private");
    mgg::check_transposed(operands.owned(transposed, "transposed"), "transposed", *graph);
    operands.dense(slot_ids, "slot_ids", mgg::slot_ids_shape(*graph));
    result = context.sample_create(*graph, *transposed, *slot_ids).release();
    result->graph = graph;
    result->transposed = transposed;
  });
}

void mgg_sample_destroy(mgg_sample* sample) {
  if (sample != nullptr) {
    mgg::destroy(*sample->graph->context, sample);
  }
}

mgg_status mgg_sample_draw(mgg_sample* sample, int32_t fanout, uint64_t key) {
  return guard(__func__, [&] {
    mgg_context& context = enter(required(sample, "sample").graph->context);
    check_range(fanout, "fanout", 1, kMaxInt32);
    context.sample_draw(*sample, fanout, key);
  });
}
