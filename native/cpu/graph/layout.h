// The order in which an aggregation visits the edges.
#pragma once

#include <cstdint>
#include <tuple>
#include <vector>

#include "cpu/graph/lists.h"
#include "cpu/kernels/kernels.h"
#include "cpu/runtime/buffer.h"
#include "cpu/runtime/thread_pool.h"

namespace mgg::cpu {

// Edges whose rows are all different, so that threads may take its runs in any order and the sums
// keep their bits.
struct Pass {
  Origin origin = Origin::kOwn;
  RowRange sources;  // ids count from its beginning; the end is kept only for far rows

  // Each row is in one first pass, which overwrites it, and one last pass, which activates it.
  bool first = false;
  bool last = false;
  bool sums_pieces = false;

  const void* ids = nullptr;
  int64_t id_count = 0;
  bool narrow_ids = false;
  Buffer owned_ids;
  std::vector<Segment> segments;
  std::vector<Run> runs;  // and one more, where the last ends

  [[nodiscard]] int64_t run_count() const { return static_cast<int64_t>(runs.size()) - 1; }
};

// Appends segments to a pass, and cuts them into runs of about equal work.
class PassWriter {
 public:
  static constexpr int64_t kRunWork = 1024;

  explicit PassWriter(Pass& pass);
  void add(int64_t row, int64_t first_id, int64_t count);
  void finish();

  // For a pass whose segments are there already, with their ids one after another.
  static void cut_runs(Pass& pass);

 private:
  Pass& pass_;
  int64_t next_id_ = -1;
  int64_t work_ = 0;
};

struct LayoutOptions {
  int64_t tile_rows = 0;  // 0: the lists are read where they lie
  bool interleaved = true;
  bool splits_hubs = true;

  [[nodiscard]] auto key() const { return std::tuple(tile_rows, interleaved, splits_hubs); }
};

class Layout {
 public:
  // Building an untiled layout again reuses its memory.
  void build(const Lists& lists, const LayoutOptions& options, ThreadPool& pool);

  [[nodiscard]] const Pass* begin() const { return passes_.data(); }
  [[nodiscard]] const Pass* end() const { return passes_.data() + pass_count_; }
  [[nodiscard]] int64_t pieces() const { return pieces_; }

 private:
  Pass& add_pass(Origin origin);
  void add_lists(const Lists& lists, Origin origin, bool first, bool last, int64_t hub_degree);
  void add_hubs(const Lists& lists, int64_t hub_degree);

  std::vector<Pass> passes_;
  size_t pass_count_ = 0;
  int64_t pieces_ = 0;
  std::vector<int64_t> hubs_;
  std::vector<uint32_t> piece_ids_;
};

}  // namespace mgg::cpu
