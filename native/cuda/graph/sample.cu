// Neighbour sampling. A row's choice comes down to one number, the limit of the keys that it keeps.
// The ranks exchange those, and each then marks its edges in the graph and in its transpose.
#include "core/random.h"
#include "cuda/graph/graph.h"
#include "cuda/runtime/loops.cuh"
#include "cuda/runtime/tensor.h"

namespace mgg::cuda {
namespace {

constexpr uint64_t kLargestKey = ~uint64_t{0};

struct KeyedEdges {
  EdgeList lists[kListKinds];
  const int32_t* slot_ids;
  uint64_t key;
  uint32_t first_slot;
  bool transposed;

  KeyedEdges(const mgg_graph& graph, const int32_t* ids, uint64_t draw_key, bool is_transposed)
      : lists{}, slot_ids(ids), key(draw_key), first_slot(0), transposed(is_transposed) {
    const auto& source = static_cast<const Graph&>(graph);
    first_slot = source.first_slot();
    for (int kind = 0; kind < kListKinds; ++kind) {
      lists[kind] = source.list(kind);
    }
  }

  [[nodiscard]] __device__ int64_t degree(int64_t row) const {
    int64_t edges = 0;
#pragma unroll
    for (int kind = 0; kind < kListKinds; ++kind) {
      if (lists[kind].edges > 0) {
        edges += lists[kind].offsets[row + 1] - lists[kind].offsets[row];
      }
    }
    return edges;
  }

  // Calls visit(kind, edge, the slot of its target, its key) for this lane's share of a row.
  template <typename Visit>
  __device__ void for_each(int64_t row, const Team& team, Visit visit) const {
    const uint32_t own = first_slot + static_cast<uint32_t>(row);
#pragma unroll
    for (int kind = 0; kind < kListKinds; ++kind) {
      const EdgeList& list = lists[kind];
      if (list.edges == 0 || team.idle()) {
        continue;
      }
      for (int64_t edge = list.offsets[row] + team.lane; edge < list.offsets[row + 1];
           edge += team.size) {
        const uint32_t other = list.first_slot + list.sources[edge];
        const uint32_t source = transposed ? own : other;
        const uint32_t target = transposed ? other : own;
        visit(kind, edge, target,
              random::edge_key(key, slot_ids[source], slot_ids[target], list.repeat(row, edge)));
      }
    }
  }
};

// A limit that exactly `fanout` of the row's keys are at most. The keys are distinct and uniform,
// so interpolating between a limit that keeps too few and one that keeps too many takes a handful
// of passes, whatever the fanout, and no memory.
__device__ uint64_t find_limit(const KeyedEdges& edges, int64_t row, int fanout, const Team& warp) {
  uint64_t low = 0;
  uint64_t high = kLargestKey;
  int64_t kept_by_low = 0;
  int64_t kept_by_high = edges.degree(row);
  while (kept_by_high > fanout && high - low > 1) {
    const double share = (static_cast<double>(fanout - kept_by_low) + 0.5) /
                         static_cast<double>(kept_by_high - kept_by_low + 1);
    const auto step = static_cast<uint64_t>(share * static_cast<double>(high - low));
    const uint64_t limit = low + lesser(greater(step, uint64_t{1}), high - low - 1);
    int kept = 0;
    edges.for_each(row, warp,
                   [&](int /*kind*/, int64_t /*edge*/, uint32_t /*target*/, uint64_t key) {
                     kept += key <= limit ? 1 : 0;
                   });
    kept = warp.sum(kept);
    if (kept < fanout) {
      low = limit;
      kept_by_low = kept;
    } else {
      high = limit;
      kept_by_high = kept;
    }
  }
  return high;
}

void find_limits(const Device& device, int64_t rows, const KeyedEdges& edges, int fanout,
                 uint64_t* limits) {
  for_each_team(device, rows, kWarpSize, [=] __device__(int64_t row, Team warp) {
    const uint64_t limit = find_limit(edges, row, fanout, warp);
    if (warp.leads()) {
      limits[edges.first_slot + row] = limit;
    }
  });
}

struct MarkArrays {
  uint8_t* kept[kListKinds];
};

void mark_edges(const Device& device, int64_t rows, const KeyedEdges& edges, const uint64_t* limits,
                const MarkArrays& marks) {
  for_each_team(device, rows, kWarpSize, [=] __device__(int64_t row, Team warp) {
    edges.for_each(row, warp, [&](int kind, int64_t edge, uint32_t target, uint64_t key) {
      marks.kept[kind][edge] = key <= limits[target] ? 1 : 0;
    });
  });
}

}  // namespace

Sample::Sample(const Device& device, const Graph& forward, const Graph& backward,
               const mgg_tensor& slot_ids, int ranks)
    : slot_ids_(elements<int32_t>(&slot_ids)), limits_(ranks * forward.capacity) {
  device.zero(limits_.data(), bytes_of<uint64_t>(limits_.size()));
  for (int kind = 0; kind < kListKinds; ++kind) {
    kept_forward_.at(kind) = DeviceArray<uint8_t>(forward.list(kind).edges);
    kept_backward_.at(kind) = DeviceArray<uint8_t>(backward.list(kind).edges);
  }
}

void Sample::draw(const Device& device, Collectives& collectives, int32_t fanout, uint64_t key) {
  const auto arrays = [](const Marks& marks) {
    return MarkArrays{{marks[kLocal].data(), marks[kRemote].data(), marks[kFar].data()}};
  };
  const KeyedEdges forward(*graph, slot_ids_, key, false);
  const KeyedEdges backward(*transposed, slot_ids_, key, true);
  find_limits(device, graph->rows, forward, fanout, limits_.data());
  collectives.all_gather(limits_.data(), bytes_of<uint64_t>(graph->capacity));
  mark_edges(device, graph->rows, forward, limits_.data(), arrays(kept_forward_));
  mark_edges(device, transposed->rows, backward, limits_.data(), arrays(kept_backward_));
}

}  // namespace mgg::cuda
