#include "cpu/graph/layout.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "cpu/graph/tiles.h"

namespace mgg::cpu {
namespace {

// A longer list could keep one thread busy after the others have finished.
int64_t longest_list(const Lists& lists, bool splits_hubs) {
  if (!splits_hubs) {
    return std::numeric_limits<int32_t>::max();
  }
  return std::clamp<int64_t>(lists.edges() / 256, 4096, int64_t{1} << 20);
}

ListView view_of(const Lists& lists, Origin origin, int64_t shift, int64_t longest) {
  if (!lists.has(origin)) {
    return {};
  }
  const mgg_csr& csr = lists[origin];
  return {csr.offsets, csr.offsets + 1, csr.sources, csr.offsets[lists.rows], shift, longest};
}

}  // namespace

Stage stage_of(const Lists& lists, Origin origin, bool merged, bool splits_hubs) {
  const int64_t longest = longest_list(lists, splits_hubs);
  Stage stage;
  stage.role.origin = origin;
  stage.rows = lists.rows;
  stage.parts[0] = view_of(lists, origin, 0, longest);
  if (merged) {
    stage.parts[1] = view_of(lists, Origin::kOwn, lists.first_own_slot, longest);
  }
  return stage;
}

void Layout::build(const Lists& lists, const LayoutOptions& options, ThreadPool& pool) {
  pass_count_ = 0;
  subtotals_ = 0;
  // In one list of local and remote neighbours, either kind is prefetched while the other is added.
  const bool merged = options.tile_rows > 0 && options.interleaved && lists.has(Origin::kHost);
  const Origin first = merged ? Origin::kHost : Origin::kOwn;
  Origin last = first;
  for (const Origin origin : kListOrigins) {
    last = lists.has(origin) ? origin : last;
  }
  for (const Origin origin : kListOrigins) {
    if (origin == first || (origin > first && lists.has(origin))) {
      Stage stage = stage_of(lists, origin, merged && origin == first, options.splits_hubs);
      stage.role.first = origin == first;
      stage.role.last = origin == last;
      add_stage(stage, options, pool);
    }
  }
}

void Layout::add_stage(Stage stage, const LayoutOptions& options, ThreadPool& pool) {
  uses_.clear();
  SharedSums shared;
  if (options.shares_sums) {
    shared = SharedSums(stage, pool);
    shared.share_all(pool);
    uses_ = shared.uses();
  }
  int64_t subtotals = shared.count();
  for (const ListView& part : stage.parts) {
    subtotals += add_hubs(stage, part, subtotals);
  }
  subtotals_ = std::max(subtotals_, subtotals);
  stage.role.subtotals = gather_uses(stage.rows + shared.count());
  if (options.shares_sums) {
    for (const Stage& level : shared.stages(stage.role)) {
      add_passes(level, options.tile_rows, pool);
    }
  } else {
    add_passes(stage, options.tile_rows, pool);
  }
}

void Layout::add_passes(const Stage& stage, int64_t tile_rows, ThreadPool& pool) {
  if (tile_rows == 0) {
    add_pass().borrow(stage);
    return;
  }
  for (Pass& pass : cut_into_tiles(stage, tile_rows, pool)) {
    add_pass() = std::move(pass);
  }
}

// A hub's list is cut into pieces, which any threads may sum. Returns how many there are.
int64_t Layout::add_hubs(const Stage& stage, const ListView& part, int64_t first_subtotal) {
  piece_begins_.clear();
  piece_ends_.clear();
  for (int64_t row = 0; part.begins != nullptr && row < stage.rows; ++row) {
    if (part.ends[row] - part.begins[row] <= part.longest) {
      continue;
    }
    for (int64_t begin = part.begins[row]; begin < part.ends[row]; begin += part.longest) {
      uses_.push_back({row, static_cast<uint32_t>(first_subtotal + piece_begins_.size())});
      piece_begins_.push_back(begin);
      piece_ends_.push_back(std::min(begin + part.longest, part.ends[row]));
    }
  }
  Stage pieces;
  pieces.role = {stage.role.origin, true, false, first_subtotal};
  pieces.rows = static_cast<int64_t>(piece_begins_.size());
  pieces.parts[0] = part;
  pieces.parts[0].begins = piece_begins_.data();
  pieces.parts[0].ends = piece_ends_.data();
  if (pieces.rows > 0) {
    add_pass().borrow(pieces);
  }
  return pieces.rows;
}

mgg_csr Layout::gather_uses(int64_t lists) {
  if (uses_.empty()) {
    return {};
  }
  use_offsets_.assign(lists + 2, 0);
  for (const SubtotalUse& use : uses_) {
    ++use_offsets_[use.list + 2];
  }
  std::partial_sum(use_offsets_.begin(), use_offsets_.end(), use_offsets_.begin());
  sorted_uses_.resize(uses_.size());
  for (const SubtotalUse& use : uses_) {
    sorted_uses_[use_offsets_[use.list + 1]++] = use.subtotal;
  }
  return {use_offsets_.data(), sorted_uses_.data()};
}

Pass& Layout::add_pass() {
  if (pass_count_ == passes_.size()) {
    passes_.emplace_back();
  }
  return passes_[pass_count_++];
}

}  // namespace mgg::cpu
