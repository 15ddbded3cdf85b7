// Neighbour sampling. A draw makes small lists of the kept edges, which operations then use in
// place of the graph's.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/backend.h"
#include "cpu/graph/graph.h"
#include "cpu/runtime/device.h"

namespace mgg::cpu {

// Which edges one draw keeps: those whose key is at most their target's limit.
struct Draw {
  uint64_t key;
  const uint32_t* slot_ids;
  const uint64_t* limits;  // by slot
};

class SampledLists {
 public:
  explicit SampledLists(const Graph& graph, bool transposed, ThreadPool& pool);

  void keep(const Draw& draw, ThreadPool& pool);

  [[nodiscard]] const Lists& lists() const { return lists_; }
  [[nodiscard]] const std::vector<RowRange>& chunks() const { return chunks_; }
  [[nodiscard]] const Layout& layout() const { return layout_; }

 private:
  struct Edges {
    std::vector<uint32_t> sources;
    std::vector<uint32_t> repeats;
  };

  void keep(const Draw& draw, Origin origin, ThreadPool& pool);
  void lay_out(ThreadPool& pool);

  const Graph& graph_;
  bool transposed_;
  std::vector<Edges> edges_of_chunks_;
  std::array<Edges, kListOrigins.size()> edges_;
  std::array<std::vector<int64_t>, kListOrigins.size()> offsets_;
  Lists lists_;
  std::vector<RowRange> chunks_;
  Layout layout_;
};

class Sample final : public mgg_sample {
 public:
  // Until the first draw it holds no edge.
  Sample(const Graph& whole, const Graph& whole_transposed, const mgg_tensor& slot_ids,
         ThreadPool& pool);

  void draw(int32_t fanout, uint64_t key, mgg_group& group, ThreadPool& pool);

  [[nodiscard]] const SampledLists& side(bool of_transposed) const {
    return of_transposed ? backward_ : forward_;
  }

 private:
  void find_limits(int32_t fanout, uint64_t key, ThreadPool& pool);

  const Graph& whole_;
  const uint32_t* slot_ids_;
  std::vector<uint64_t> own_limits_;
  std::vector<uint64_t> all_limits_;
  std::vector<std::vector<uint64_t>> heaps_;  // of each thread
  SampledLists forward_;
  SampledLists backward_;
};

inline const SampledLists& sampled(const mgg_sample* sample, bool transposed) {
  return static_cast<const Sample*>(sample)->side(transposed);
}

}  // namespace mgg::cpu
