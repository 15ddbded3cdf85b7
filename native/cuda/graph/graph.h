// A rank's part of a graph, its neighbour partitions and its sampled edges, in private memory.
#pragma once

#include <array>
#include <cstdint>

#include "core/backend.h"
#include "cuda/runtime/device.h"
#include "cuda/transport/collectives.h"

namespace mgg::cuda {

// The kinds of neighbour list, which index the arrays below.
constexpr int kLocal = 0;
constexpr int kRemote = 1;
constexpr int kFar = 2;
constexpr int kListKinds = 3;

// One CSR as kernels see it. Its arrays are NULL if it has no edges.
struct EdgeList {
  const int64_t* offsets;
  const uint32_t* sources;
  int64_t edges;
  uint32_t first_slot;  // What makes a slot of a source: local sources are offsets.

  // The number of equal edges before `edge`, which belongs to `row`.
  [[nodiscard]] MGG_HOST_DEVICE uint32_t repeat(int64_t row, int64_t edge) const {
    const int64_t begin = offsets[row];
    if (edge == begin || sources[edge - 1] != sources[edge]) {
      return 0;
    }
    return static_cast<uint32_t>(edge - first_at_least(sources, begin, edge, sources[edge]));
  }
};

class Graph : public mgg_graph {
 public:
  Graph(const Device& device, const mgg_graph_options& options, int rank);

  [[nodiscard]] EdgeList list(int kind) const;
  // The slot of this rank's row 0.
  [[nodiscard]] uint32_t first_slot() const { return first_slot_; }

 private:
  struct Csr {
    DeviceArray<int64_t> offsets;
    DeviceArray<uint32_t> sources;
  };

  std::array<Csr, kListKinds> lists_;
  uint32_t first_slot_;
};

struct Schedule : mgg_schedule {
  struct Partitions {
    DeviceArray<int64_t> first_partition;  // per row, and one more
    DeviceArray<int64_t> first_edge;       // per partition, and one more
    DeviceArray<uint32_t> rows;            // per partition
    int64_t first_worker = 0;
  };

  Schedule(const Device& device, const Graph& source, const mgg_schedule_options& options);

  std::array<Partitions, kListKinds> lists;
  int64_t workers;
};

class Sample : public mgg_sample {
 public:
  Sample(const Device& device, const Graph& forward, const Graph& backward,
         const mgg_tensor& slot_ids, int ranks);

  void draw(const Device& device, Collectives& collectives, int32_t fanout, uint64_t key);

  // Per edge of the graph or of its transpose: whether it was drawn.
  [[nodiscard]] const uint8_t* kept(bool of_transpose, int kind) const {
    return (of_transpose ? kept_backward_ : kept_forward_).at(kind).data();
  }

 private:
  using Marks = std::array<DeviceArray<uint8_t>, kListKinds>;

  const int32_t* slot_ids_;
  DeviceArray<uint64_t> limits_;  // per slot: an edge into it is kept if its key is at most this
  Marks kept_forward_;
  Marks kept_backward_;
};

}  // namespace mgg::cuda
