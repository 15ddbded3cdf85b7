// An aggregation is a series of passes, each over some of the edges.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "cpu/graph/lists.h"
#include "cpu/kernels/kernels.h"
#include "cpu/runtime/buffer.h"

namespace mgg::cpu {

// What a pass does with its sums. Besides output rows there are subtotals: sums of a piece of a
// hub's list, or of neighbours that several rows share, which later passes add as one row.
struct Role {
  Origin origin = Origin::kOwn;
  bool first = false;  // overwrites its rows, and so has them all
  bool last = false;   // activates its rows, and so has them all

  // Set if its rows are subtotals, from this one on.
  std::optional<int64_t> first_subtotal;

  // For each row, the subtotals that it adds. Valid only while the pass is built.
  mgg_csr subtotals{};

  [[nodiscard]] int64_t subtotal_count(int64_t row) const {
    return subtotals.offsets == nullptr ? 0 : subtotals.offsets[row + 1] - subtotals.offsets[row];
  }
  [[nodiscard]] bool needs_empty_row(int64_t row) const {
    return first || last || subtotal_count(row) > 0;
  }
};

struct IdRange {
  const uint32_t* begin = nullptr;
  const uint32_t* end = nullptr;
  [[nodiscard]] int64_t size() const { return end - begin; }
};

// Ascending lists of sources, which need not lie one after another.
struct ListView {
  const int64_t* begins = nullptr;  // NULL: all lists are empty
  const int64_t* ends = nullptr;
  const uint32_t* ids = nullptr;
  int64_t id_count = 0;
  int64_t shift = 0;    // turns an id into a row of the origin
  int64_t longest = 0;  // a longer list is a hub's, which is summed elsewhere and counts as empty

  [[nodiscard]] IdRange operator[](int64_t row) const {
    if (begins == nullptr || ends[row] - begins[row] > longest) {
      return {ids, ids};
    }
    return {ids + begins[row], ids + ends[row]};
  }
};

// Lists that are yet to be laid out as passes. A row's list is its lists in all parts.
struct Stage {
  static constexpr size_t kMostParts = 2;

  Role role;
  int64_t rows = 0;
  std::array<ListView, kMostParts> parts{};

  // The rows of the origin that it reads, and at least one.
  [[nodiscard]] RowRange sources() const;
};

// No row is twice in a pass, so threads may take its runs in any order and sums keep their bits.
struct Pass {
  static constexpr int64_t kRunWork = 1024;

  Role role;
  RowRange sources;  // ids count from its beginning

  const void* ids = nullptr;
  int64_t id_count = 0;
  bool narrow_ids = false;
  Buffer owned_ids;
  std::vector<Segment> segments;
  std::vector<uint32_t> subtotal_uses;
  std::vector<Run> runs;  // and one more, where the last ends

  // Becomes a pass over the stage's first part, which it reads where it lies.
  void borrow(const Stage& stage);

  // For segments whose ids lie one after another.
  void cut_runs();

  [[nodiscard]] int64_t run_count() const { return static_cast<int64_t>(runs.size()) - 1; }
};

}  // namespace mgg::cpu
