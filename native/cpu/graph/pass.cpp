#include "cpu/graph/pass.h"

#include <algorithm>
#include <limits>

namespace mgg::cpu {
namespace {

// Starts a run once the one before has enough work, or where the ids have a gap.
class RunCutter {
 public:
  explicit RunCutter(Pass& pass) : pass_(pass) {
    pass.runs.clear();
    pass.subtotal_uses.clear();
  }

  void add(int64_t first_id, Segment& segment) {
    if (work_ >= Pass::kRunWork || first_id != next_.first_id) {
      pass_.runs.push_back({next_.first_segment, first_id, next_.first_use});
      work_ = 0;
    }
    const Role& role = pass_.role;
    segment.subtotals = static_cast<uint32_t>(role.subtotal_count(segment.row));
    if (segment.subtotals > 0) {
      const uint32_t* uses = role.subtotals.sources + role.subtotals.offsets[segment.row];
      pass_.subtotal_uses.insert(pass_.subtotal_uses.end(), uses, uses + segment.subtotals);
    }
    next_ = {next_.first_segment + 1, first_id + segment.count,
             next_.first_use + segment.subtotals};
    work_ += int64_t{segment.count} + segment.subtotals + kRowWork;
  }

  void finish() {
    pass_.runs.push_back(next_);
    pass_.segments.resize(next_.first_segment + kLookAhead);
    pass_.subtotal_uses.resize(next_.first_use + kLookAhead);
  }

  [[nodiscard]] int64_t next_id() const { return next_.first_id; }

 private:
  Pass& pass_;
  Run next_{};
  int64_t work_ = Pass::kRunWork;
};

}  // namespace

RowRange Stage::sources() const {
  int64_t lowest = std::numeric_limits<int64_t>::max();
  int64_t highest = 0;
  for (const ListView& part : parts) {
    for (int64_t row = 0; part.begins != nullptr && row < rows; ++row) {
      if (const IdRange list = part[row]; list.size() > 0) {
        lowest = std::min(lowest, part.shift + list.begin[0]);
        highest = std::max(highest, part.shift + list.end[-1]);
      }
    }
  }
  return {std::min(lowest, highest), highest + 1};
}

void Pass::borrow(const Stage& stage) {
  const ListView& lists = stage.parts[0];
  role = stage.role;
  sources = {lists.shift, std::numeric_limits<int64_t>::max()};
  ids = lists.ids;
  id_count = lists.id_count;
  segments.clear();
  RunCutter cutter(*this);
  for (int64_t row = 0; row < stage.rows; ++row) {
    const IdRange list = lists[row];
    if (list.size() > 0 || role.needs_empty_row(row)) {
      segments.push_back({static_cast<uint32_t>(row), static_cast<uint32_t>(list.size()), 0});
      cutter.add(list.size() > 0 ? list.begin - lists.ids : cutter.next_id(), segments.back());
    }
  }
  cutter.finish();
}

void Pass::cut_runs() {
  RunCutter cutter(*this);
  for (Segment& segment : segments) {
    cutter.add(cutter.next_id(), segment);
  }
  cutter.finish();
}

}  // namespace mgg::cpu
