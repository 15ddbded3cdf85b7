#include "cpu/graph/pass.h"

#include <algorithm>
#include <limits>

namespace mgg::cpu {
namespace {

// Starts a run once the one before has enough work, or where the ids have a gap.
class RunCutter {
 public:
  explicit RunCutter(std::vector<Run>& runs) : runs_(runs) { runs.clear(); }

  void add(int64_t first_id, int64_t count) {
    if (work_ >= Pass::kRunWork || first_id != next_.first_id) {
      runs_.push_back({next_.first_segment, first_id});
      work_ = 0;
    }
    next_ = {next_.first_segment + 1, first_id + count};
    work_ += count + kRowWork;
  }

  void finish() { runs_.push_back(next_); }
  [[nodiscard]] int64_t next_id() const { return next_.first_id; }

 private:
  std::vector<Run>& runs_;
  Run next_{0, 0};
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
  RunCutter cutter(runs);
  for (int64_t row = 0; row < stage.rows; ++row) {
    const IdRange list = lists[row];
    if (list.size() > 0 || role.needs_empty_row(row)) {
      segments.push_back({static_cast<uint32_t>(row), static_cast<uint32_t>(list.size())});
      cutter.add(list.size() > 0 ? list.begin - lists.ids : cutter.next_id(), list.size());
    }
  }
  cutter.finish();
}

void Pass::cut_runs() {
  RunCutter cutter(runs);
  for (const Segment& segment : segments) {
    cutter.add(cutter.next_id(), segment.count);
  }
  cutter.finish();
}

}  // namespace mgg::cpu
