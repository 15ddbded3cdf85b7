#include "cuda/graph/graph.h"
#include "cuda/runtime/loops.cuh"

namespace mgg::cuda {
namespace {

// Spells out each partition's row and first edge, so that a warp finds its work in one load.
Schedule::Partitions cut(const Device& device, int64_t rows, const EdgeList& list,
                         const mgg_partitions& partitions, int64_t size) {
  if (list.edges == 0) {
    return {};
  }
  const int64_t count = partitions.first_partition[rows];
  Schedule::Partitions result{device.to_device(partitions.first_partition, rows + 1),
                              DeviceArray<int64_t>(count + 1), DeviceArray<uint32_t>(count),
                              partitions.first_worker};
  const int64_t* first_partition = result.first_partition.data();
  int64_t* first_edge = result.first_edge.data();
  uint32_t* partition_rows = result.rows.data();
  for_each_element(device, count + 1, 1, [=] __device__(int64_t partition, int /*column*/) {
    const int64_t row = first_at_least(first_partition, 0, rows + 1, partition + 1) - 1;
    first_edge[partition] = list.offsets[row] + (partition - first_partition[row]) * size;
    if (partition < count) {
      partition_rows[partition] = static_cast<uint32_t>(row);
    }
  });
  return result;
}

}  // namespace

Graph::Graph(const Device& device, const mgg_graph_options& options, int rank)
    : first_slot_(static_cast<uint32_t>(rank * options.capacity)) {
  const std::array<mgg_csr, kListKinds> lists{options.local, options.remote, options.far};
  for (int kind = 0; kind < kListKinds; ++kind) {
    const mgg_csr& csr = lists.at(kind);
    if (csr.offsets != nullptr && csr.offsets[options.rows] > 0) {
      lists_.at(kind) = {device.to_device(csr.offsets, options.rows + 1),
                         device.to_device(csr.sources, csr.offsets[options.rows])};
    }
  }
}

EdgeList Graph::list(int kind) const {
  const Csr& csr = lists_.at(kind);
  return {csr.offsets.data(), csr.sources.data(), csr.sources.size(),
          kind == kLocal ? first_slot_ : 0};
}

Schedule::Schedule(const Device& device, const Graph& source, const mgg_schedule_options& options)
    : lists{cut(device, source.rows, source.list(kLocal), options.local, options.knobs.ps),
            cut(device, source.rows, source.list(kRemote), options.remote, options.knobs.ps),
            cut(device, source.rows, source.list(kFar), options.far, options.knobs.far_ps)},
      workers(options.workers) {}

}  // namespace mgg::cuda
