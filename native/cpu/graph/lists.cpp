#include "cpu/graph/lists.h"

#include <algorithm>

#include "cpu/runtime/buffer.h"

namespace mgg::cpu {

void Lists::cut_by_edges(std::vector<RowRange>& chunks) const {
  constexpr int64_t kLeastWork = 1024;
  constexpr int64_t kMostChunks = 1024;
  const auto work_before = [this](int64_t row) { return edges_before(row) + kRowWork * row; };
  const int64_t work = std::max(kLeastWork, divide_up(work_before(rows), kMostChunks));
  chunks.clear();
  for (int64_t begin = 0; begin < rows; begin = chunks.back().end) {
    const int64_t goal = work_before(begin) + work;
    int64_t low = begin + 1;
    for (int64_t high = rows; low < high;) {
      const int64_t middle = (low + high) / 2;
      if (work_before(middle) < goal) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    chunks.push_back({begin, low});
  }
}

}  // namespace mgg::cpu
