// The order in which an aggregation visits the edges.
#pragma once

#include <cstdint>
#include <tuple>
#include <vector>

#include "cpu/graph/lists.h"
#include "cpu/graph/pass.h"
#include "cpu/graph/shared_sums.h"
#include "cpu/runtime/thread_pool.h"

namespace mgg::cpu {

struct LayoutOptions {
  int64_t tile_rows = 0;  // 0: the lists are read where they lie, and share no sums
  bool shares_sums = false;
  bool interleaved = true;
  bool splits_hubs = true;

  [[nodiscard]] auto key() const {
    return std::tuple(tile_rows, shares_sums, interleaved, splits_hubs);
  }
};

// The lists of one origin. With `merged`, this rank's own lists are part of the host's.
Stage stage_of(const Lists& lists, Origin origin, bool merged, bool splits_hubs);

class Layout {
 public:
  // Building an untiled layout again reuses its memory.
  void build(const Lists& lists, const LayoutOptions& options, ThreadPool& pool);

  [[nodiscard]] const Pass* begin() const { return passes_.data(); }
  [[nodiscard]] const Pass* end() const { return passes_.data() + pass_count_; }

  // The most that are needed at a time.
  [[nodiscard]] int64_t subtotals() const { return subtotals_; }

 private:
  void add_stage(Stage stage, const LayoutOptions& options, ThreadPool& pool);
  void add_passes(const Stage& stage, int64_t tile_rows, ThreadPool& pool);
  int64_t add_hubs(const Stage& stage, const ListView& part, int64_t first_subtotal);
  mgg_csr gather_uses(int64_t lists);
  Pass& add_pass();

  std::vector<Pass> passes_;
  size_t pass_count_ = 0;
  int64_t subtotals_ = 0;

  // Only while building.
  std::vector<SubtotalUse> uses_;
  std::vector<int64_t> use_offsets_;
  std::vector<uint32_t> sorted_uses_;
  std::vector<int64_t> piece_begins_;
  std::vector<int64_t> piece_ends_;
};

}  // namespace mgg::cpu
