#include "cuda/pipeline/pipeline.h"

#include <algorithm>

#include "core/error.h"
#include "cuda/pipeline/self_test.h"

namespace mgg::cuda {
namespace {

constexpr int kFirstMajorWithAsyncCopy = 8;
constexpr int64_t kMostTasks = int64_t{1} << 29;  // Kernels count them in 32 bits.

// The back end's own knob: how much of a partition a warp has under way at once, in KiB. The
// default keeps several times the latency of NVLink covered at about half of full occupancy.
constexpr int kBatchKnob = 0;
constexpr mgg_extra_knob kBatchKnobValues{"batch_kib", 4, {1, 2, 4, 8}};
constexpr int64_t kKibibyte = 1024;
constexpr int64_t kDefaultBatchKib = 4;
constexpr int64_t kRegisterBatchKib = 2;  // What RegisterFetcher holds.

Fetch choose_fetch(mgg_fetch wanted, bool async_copy_works, bool maps_all_ranks) {
  switch (wanted) {
    case MGG_FETCH_WARP:
      return Fetch::kWarp;
    case MGG_FETCH_WARP_NBI:
      return Fetch::kWarpNbi;
    case MGG_FETCH_THREAD:
      return Fetch::kThread;
    case MGG_FETCH_BLOCK:
      return Fetch::kBlock;
    default:
      if (async_copy_works) {
        return Fetch::kAsyncCopy;
      }
      // For a mapped rank, a get is a loop of plain loads.
      return maps_all_ranks ? Fetch::kRegisters : Fetch::kWarpNbi;
  }
}

std::string describe_route(Fetch fetch, bool is_mapped, bool is_managed) {
  const std::string staged = is_mapped ? "" : ", staged";
  switch (fetch) {
    case Fetch::kRegisters:
      return is_managed ? "managed memory" : "register prefetch";
    case Fetch::kWarp:
      return "warp get" + staged;
    case Fetch::kThread:
      return "thread get" + staged;
    case Fetch::kBlock:
      return "block get" + staged;
    default:
      return fetch == Fetch::kAsyncCopy && is_mapped ? "cp.async"
                                                     : "non-blocking warp get" + staged;
  }
}

std::string describe_routes(const Transport& transport, const Collectives& collectives,
                            Fetch fetch) {
  const mgg_group& group = transport.group();
  std::string text = "GPU " + std::to_string(transport.device().ordinal());
  for (const bool is_mapped : {true, false}) {
    std::string ranks;
    for (int rank = 0; rank < group.size; ++rank) {
      if (rank != group.rank && collectives.is_mapped(rank) == is_mapped) {
        ranks += " " + std::to_string(rank);
      }
    }
    if (!ranks.empty()) {
      text +=
          "; " + describe_route(fetch, is_mapped, transport.is_managed()) + " from rank" + ranks;
    }
  }
  return text;
}

// No batch is longer than a partition.
int64_t longest_batch(const Graph& graph, const mgg_knobs& knobs) {
  const auto length = [](int32_t size) { return size == 0 ? kWarpSize : size; };
  const int far_length = graph.list(kFar).edges > 0 ? length(knobs.far_ps) : 1;
  return std::max(length(knobs.ps), far_length);
}

// Returns the bytes that a warp needs, which the plan's offsets are only valid for if they fit.
int64_t place_in_warp(const Graph& graph, const Demands& demands, Plan& plan) {
  const int64_t sums_offset = bytes_of<Pack>(1) + bytes_of<Neighbour>(plan.batch_rows);
  const int64_t rows_offset =
      sums_offset + bytes_of<Pack>(divide_up(demands.sums_bytes, sizeof(Pack)));
  int64_t bytes = 0;
  for (int kind = 0; kind < kListKinds; ++kind) {
    if (graph.list(kind).edges > 0) {
      plan.lists[kind].shared_offset = static_cast<int>(bytes);
      const bool has_rows = kind != kLocal || demands.stages_local_rows;
      bytes += rows_offset + (has_rows ? bytes_of<Pack>(plan.batch_rows * demands.tile_packs) : 0);
    }
  }
  plan.sums_offset = static_cast<int>(sums_offset);
  plan.rows_offset = static_cast<int>(rows_offset);
  plan.warp_bytes = static_cast<int>(bytes);
  return bytes;
}

}  // namespace

Pipeline::Pipeline(Transport& transport, Collectives& collectives,
                   const mgg_context_options& options)
    : transport_(transport),
      deterministic_(options.deterministic != 0),
      maps_all_ranks_(collectives.maps_all_ranks()) {
  if (!collectives.all_ranks_map_all()) {
    staging_.emplace(transport, kStagingBytes);
  }
  const bool wants_async_copy =
      (options.fetch == MGG_FETCH_AUTO || options.fetch == MGG_FETCH_PEER) &&
      !transport.is_managed() && device().properties().major >= kFirstMajorWithAsyncCopy;
  const bool async_copy_works = test_peers(transport, collectives.outbox(), wants_async_copy);
  fetch_ = choose_fetch(options.fetch, async_copy_works, maps_all_ranks_);
  description_ = describe_routes(transport, collectives, fetch_);
  if (wants_async_copy && !async_copy_works) {
    description_ += "; cp.async failed its self-test";
  }
}

void Pipeline::suggest_knobs(const Graph& graph, mgg_knobs& knobs, mgg_extra_knob* extra) const {
  constexpr int64_t kWaves = 4;
  constexpr int kLongestDistance = 8;
  constexpr int kShortestPartition = 4;
  constexpr int kWarpsPerBlock = 4;

  int64_t edges = 0;
  for (int kind = 0; kind < kListKinds; ++kind) {
    edges = std::max(edges, graph.list(kind).edges);
  }
  const auto fills_device = [&] {
    const int64_t partitions = std::max(edges / knobs.ps, std::min(edges, graph.rows));
    return partitions / knobs.dist >= kWaves * device().resident_warps();
  };
  // Long tasks write the fewest records, but there must be enough of them.
  knobs = {kWarpSize, 0, kLongestDistance, kWarpsPerBlock, {}};
  while (!fills_device() && knobs.dist > 1) {
    knobs.dist /= 2;
  }
  while (!fills_device() && knobs.ps > kShortestPartition) {
    knobs.ps /= 2;
  }
  knobs.far_ps = knobs.ps / 2;  // Slower rows come in smaller partitions.

  std::fill_n(extra, MGG_MAX_EXTRA_KNOBS, mgg_extra_knob{});
  if (ranks() > 1 && graph.capacity > 0) {
    extra[kBatchKnob] = kBatchKnobValues;
  }
}

int64_t Pipeline::shared_bytes(const Graph& graph, const mgg_knobs& knobs,
                               const Demands& demands) const {
  Plan plan{};
  lay_out(graph, knobs, demands, plan);
  return int64_t{plan.warps_per_block} * plan.warp_bytes;
}

bool Pipeline::uses_gets(const Plan& plan) const {
  const bool fetches = plan.lists[kRemote].partitions > 0 || plan.lists[kFar].partitions > 0;
  const bool copies = fetch_ == Fetch::kAsyncCopy || fetch_ == Fetch::kRegisters;
  return fetches && !(copies && maps_all_ranks_);
}

int64_t Pipeline::count_blocks(const Plan& plan, int64_t tiles) const {
  int64_t most_blocks = kMostTasks;
  if (uses_gets(plan) && !maps_all_ranks_) {
    const int64_t slots_per_block = tiles * plan.warps_per_block * (kListKinds - 1);
    most_blocks =
        kStagingBytes / bytes_of<Pack>(slots_per_block * plan.batch_rows * plan.source.tile_packs);
    if (most_blocks == 0) {
      throw Error(MGG_INVALID_ARGUMENT, "rows of " +
                                            std::to_string(plan.source.packs * kPackFloats) +
                                            " floats are too wide to stage with wpb " +
                                            std::to_string(plan.warps_per_block));
    }
  }
  return std::min(divide_up(plan.tasks, plan.warps_per_block), most_blocks);
}

// Where shared memory is short, batches get shorter, and then blocks get smaller.
void Pipeline::lay_out(const Graph& graph, const mgg_knobs& knobs, const Demands& demands,
                       Plan& plan) const {
  int64_t batch_rows = longest_batch(graph, knobs);
  if (demands.stages_local_rows || graph.list(kRemote).edges > 0 || graph.list(kFar).edges > 0) {
    const int64_t default_kib = fetch_ == Fetch::kRegisters ? kRegisterBatchKib : kDefaultBatchKib;
    const int64_t kib = knobs.extra[kBatchKnob] > 0 ? knobs.extra[kBatchKnob] : default_kib;
    batch_rows =
        std::clamp<int64_t>(kib * kKibibyte / bytes_of<Pack>(demands.tile_packs), 1, batch_rows);
  }
  plan.batch_rows = static_cast<int>(batch_rows);

  const int64_t limit = device().shared_bytes_per_block();
  int64_t warp_bytes = place_in_warp(graph, demands, plan);
  while (warp_bytes * knobs.wpb > limit && plan.batch_rows > 1) {
    plan.batch_rows /= 2;
    warp_bytes = place_in_warp(graph, demands, plan);
  }
  if (warp_bytes > limit) {
    throw Error(MGG_INVALID_ARGUMENT, "rows this wide need " + std::to_string(warp_bytes) +
                                          " bytes of shared memory, and this GPU has " +
                                          std::to_string(limit) + " for a block");
  }
  plan.warps_per_block =
      static_cast<int>(std::min<int64_t>(knobs.wpb, limit / std::max<int64_t>(warp_bytes, 1)));
}

void Pipeline::place_records(const Job& job, Plan& plan) const {
  plan.record_floats = job.record_floats;
  if (!plan.in_order) {
    const int64_t floats = plan.rows * job.record_floats;
    plan.records =
        job.totals != nullptr ? job.totals : device().scratch<float>(Scratch::kTotals, floats);
    device().zero(plan.records, bytes_of<float>(floats));
    return;
  }
  int64_t records = 0;
  for (PartitionedList& list : plan.lists) {
    list.first_record = records;
    records += list.partitions > 0 ? plan.rows + plan.tasks : 0;
  }
  plan.records = device().scratch<float>(Scratch::kTotals, records * job.record_floats);
}

Plan Pipeline::prepare(const Job& job) const {
  const auto& schedule = static_cast<const Schedule&>(*job.schedule);
  const auto& graph = static_cast<const Graph&>(*schedule.graph);
  const auto* sample = static_cast<const Sample*>(job.sample);

  Plan plan{};
  for (int kind = 0; kind < kListKinds; ++kind) {
    const Schedule::Partitions& partitions = schedule.lists.at(kind);
    PartitionedList& list = plan.lists[kind];
    list.edges = graph.list(kind);
    list.first_partition = partitions.first_partition.data();
    list.first_edge = partitions.first_edge.data();
    list.rows = partitions.rows.data();
    list.kept = sample == nullptr ? nullptr : sample->kept(job.sample_transposed, kind);
    list.partitions = partitions.rows.size();
    list.first_step = partitions.first_worker * schedule.knobs.dist;
  }
  plan.source = job.source;
  plan.capacity = static_cast<uint32_t>(graph.capacity);
  plan.tile_reciprocal = static_cast<uint32_t>(divide_up(int64_t{1} << 31, job.source.tile_packs));
  plan.rows = graph.rows;
  plan.row_flags = job.row_flags;
  plan.wanted_flags = job.wanted_flags;
  plan.fetch = fetch_;
  plan.staging = staging_ ? reinterpret_cast<Pack*>(staging_->mine()) : nullptr;
  plan.in_order = deterministic_ || job.needs_order;

  // In order, every task has records of its own. Tasks of several workers keep those from growing
  // with the edges.
  const int64_t most_tasks =
      plan.in_order ? std::clamp(graph.rows, device().resident_warps(), kMostTasks) : kMostTasks;
  const int64_t workers_per_task = std::max<int64_t>(divide_up(schedule.workers, most_tasks), 1);
  plan.tasks = static_cast<int>(divide_up(schedule.workers, workers_per_task));
  plan.span = workers_per_task * schedule.knobs.dist;

  lay_out(graph, schedule.knobs, job.demands, plan);
  place_records(job, plan);
  return plan;
}

}  // namespace mgg::cuda
