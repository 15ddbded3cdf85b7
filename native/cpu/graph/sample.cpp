#include "cpu/graph/sample.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "core/random.h"
#include "cpu/runtime/tensor.h"

namespace mgg::cpu {
namespace {

// Calls visit(source, its slot, repeat) for each of the row's edges.
template <typename Visit>
void for_each_edge(const Lists& lists, Origin origin, int64_t row, const Visit& visit) {
  const mgg_csr csr = lists[origin];
  if (csr.offsets == nullptr) {
    return;
  }
  const int64_t begin = csr.offsets[row];
  const int64_t end = csr.offsets[row + 1];
  uint32_t repeat = 0;
  for (int64_t edge = begin; edge < end; ++edge) {
    const uint32_t source = csr.sources[edge];
    repeat = edge > begin && source == csr.sources[edge - 1] ? repeat + 1 : 0;
    visit(source, lists.slot_of(origin, source), repeat);
  }
}

// Keeps the `count` smallest keys that it is offered, the largest of them first.
void offer(std::vector<uint64_t>& heap, size_t count, uint64_t key) {
  if (heap.size() == count) {
    if (key >= heap.front()) {
      return;
    }
    std::pop_heap(heap.begin(), heap.end());
    heap.pop_back();
  }
  heap.push_back(key);
  std::push_heap(heap.begin(), heap.end());
}

}  // namespace

SampledLists::SampledLists(const Graph& graph, bool transposed, ThreadPool& pool)
    : graph_(graph),
      transposed_(transposed),
      edges_of_chunks_(graph.chunks().size()),
      lists_(graph.lists()) {
  lists_.csrs = {};
  lay_out(pool);
}

void SampledLists::keep(const Draw& draw, ThreadPool& pool) {
  for (const Origin origin : kListOrigins) {
    if (graph_.lists().has(origin)) {
      keep(draw, origin, pool);
    }
  }
  lay_out(pool);
}

void SampledLists::keep(const Draw& draw, Origin origin, ThreadPool& pool) {
  const auto kind = static_cast<size_t>(origin);
  const Lists& whole = graph_.lists();
  std::vector<int64_t>& offsets = offsets_[kind];
  offsets.resize(whole.rows + 1);
  pool.run(static_cast<int64_t>(edges_of_chunks_.size()), [&](int64_t chunk, int) {
    // Moved out, since neighbouring chunks' vectors share a cache line.
    Edges kept = std::move(edges_of_chunks_[chunk]);
    kept.sources.clear();
    kept.repeats.clear();
    const RowRange rows = graph_.chunks()[chunk];
    for (int64_t row = rows.begin; row < rows.end; ++row) {
      const size_t before = kept.sources.size();
      const int64_t own_slot = whole.first_own_slot + row;
      for_each_edge(whole, origin, row, [&](uint32_t source, int64_t slot, uint32_t repeat) {
        const int64_t from = transposed_ ? own_slot : slot;
        const int64_t to = transposed_ ? slot : own_slot;
        if (random::edge_key(draw.key, draw.slot_ids[from], draw.slot_ids[to], repeat) <=
            draw.limits[to]) {
          kept.sources.push_back(source);
          kept.repeats.push_back(repeat);
        }
      });
      offsets[row + 1] = static_cast<int64_t>(kept.sources.size() - before);
    }
    edges_of_chunks_[chunk] = std::move(kept);
  });
  std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());

  Edges& edges = edges_[kind];
  edges.sources.resize(offsets.back());
  edges.repeats.resize(offsets.back());
  pool.run(static_cast<int64_t>(edges_of_chunks_.size()), [&](int64_t chunk, int) {
    const Edges& kept = edges_of_chunks_[chunk];
    const int64_t first = offsets[graph_.chunks()[chunk].begin];
    std::copy(kept.sources.begin(), kept.sources.end(), edges.sources.begin() + first);
    std::copy(kept.repeats.begin(), kept.repeats.end(), edges.repeats.begin() + first);
  });
  lists_.csrs[kind] = {offsets.data(), edges.sources.data()};
  lists_.repeats[kind] = edges.repeats.data();
}

void SampledLists::lay_out(ThreadPool& pool) {
  lists_.cut_by_edges(chunks_);
  layout_.build(lists_, {}, pool);
}

Sample::Sample(const Graph& whole, const Graph& whole_transposed, const mgg_tensor& slot_ids,
               ThreadPool& pool)
    : whole_(whole),
      slot_ids_(data_of<uint32_t>(&slot_ids)),
      own_limits_(std::max(whole.rows, whole.capacity)),
      heaps_(pool.threads()),
      forward_(whole, false, pool),
      backward_(whole_transposed, true, pool) {}

void Sample::draw(int32_t fanout, uint64_t key, mgg_group& group, ThreadPool& pool) {
  find_limits(fanout, key, pool);
  const uint64_t* limits = own_limits_.data();
  if (whole_.far_plan() != nullptr) {
    all_limits_.resize(whole_.capacity * group.size);
    group.all_gather(limits, whole_.capacity * static_cast<int64_t>(sizeof *limits),
                     all_limits_.data());
    limits = all_limits_.data();
  }
  forward_.keep({key, slot_ids_, limits}, pool);
  backward_.keep({key, slot_ids_, limits}, pool);
}

// The keys of a row's edges all differ, so exactly `fanout` of them are within its limit.
void Sample::find_limits(int32_t fanout, uint64_t key, ThreadPool& pool) {
  const Lists& lists = whole_.lists();
  pool.run(static_cast<int64_t>(whole_.chunks().size()), [&](int64_t chunk, int thread) {
    std::vector<uint64_t> heap = std::move(heaps_[thread]);
    const RowRange rows = whole_.chunks()[chunk];
    for (int64_t row = rows.begin; row < rows.end; ++row) {
      if (lists.degree(row) <= fanout) {
        own_limits_[row] = std::numeric_limits<uint64_t>::max();
        continue;
      }
      heap.clear();
      const uint32_t target = slot_ids_[lists.first_own_slot + row];
      for (const Origin origin : kListOrigins) {
        for_each_edge(lists, origin, row, [&](uint32_t, int64_t slot, uint32_t repeat) {
          offer(heap, fanout, random::edge_key(key, slot_ids_[slot], target, repeat));
        });
      }
      own_limits_[row] = heap.front();
    }
    heaps_[thread] = std::move(heap);
  });
}

}  // namespace mgg::cpu
