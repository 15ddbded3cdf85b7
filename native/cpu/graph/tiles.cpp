#include "cpu/graph/tiles.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace mgg::cpu {
namespace {

constexpr int64_t kMostTiles = 256;

// Within a window of this many rows, segments are sorted by their numbers of subtotals and of ids,
// so that the processor predicts where each loop ends. Long loops do not need that.
constexpr int64_t kWindowRows = 256;
constexpr int64_t kLengthClasses = 128;
constexpr int64_t kSubtotalClasses = 8;

// A row's neighbours in one tile.
struct Cut {
  Segment segment;
  std::array<IdRange, Stage::kMostParts> parts;
};

// A window's cuts, tile by tile.
using Cuts = std::vector<std::vector<Cut>>;

// Without the branches of std::lower_bound, half of which would be mispredicted.
const uint32_t* first_at_least(IdRange list, int64_t value) {
  if (list.size() == 0 || list.end[-1] < value) {
    return list.end;
  }
  const uint32_t* first = list.begin;
  for (int64_t count = list.size(); count > 1; count -= count / 2) {
    first += static_cast<int64_t>(first[count / 2 - 1] < value) * (count / 2);
  }
  return first;
}

// A counting sort.
std::array<uint16_t, kWindowRows> predictable_order(const std::vector<Cut>& cuts,
                                                    const Role& role) {
  const auto class_of = [&](const Cut& cut) {
    return std::min(role.subtotal_count(cut.segment.row), kSubtotalClasses - 1) * kLengthClasses +
           std::min<int64_t>(cut.segment.count, kLengthClasses - 1);
  };
  std::array<uint16_t, kSubtotalClasses * kLengthClasses + 1> places{};
  for (const Cut& cut : cuts) {
    ++places[class_of(cut) + 1];
  }
  std::partial_sum(places.begin(), places.end(), places.begin());
  std::array<uint16_t, kWindowRows> order{};
  for (size_t index = 0; index < cuts.size(); ++index) {
    order[places[class_of(cuts[index])]++] = static_cast<uint16_t>(index);
  }
  return order;
}

class TileBuilder {
 public:
  TileBuilder(const Stage& stage, int64_t tile_rows)
      : stage_(stage),
        sources_(stage.sources()),
        tiles_(std::min(kMostTiles, divide_up(sources_.size(), tile_rows))),
        tile_rows_(divide_up(sources_.size(), tiles_)),
        windows_(divide_up(stage.rows, kWindowRows)),
        starts_((windows_ + 1) * tiles_),
        passes_(tiles_) {}

  std::vector<Pass> build(ThreadPool& pool) {
    for (int64_t tile = 0; tile < tiles_; ++tile) {
      describe(tile);
    }
    std::vector<Cuts> cuts(pool.threads(), Cuts(tiles_));
    pool.run(windows_, [&](int64_t window, int thread) { count(window, cuts[thread]); });
    for (int64_t tile = 0; tile < tiles_; ++tile) {
      allocate(tile);
    }
    pool.run(windows_, [&](int64_t window, int thread) { fill(window, cuts[thread]); });
    pool.run(tiles_, [&](int64_t tile, int) { passes_[tile].cut_runs(); });
    return std::move(passes_);
  }

 private:
  Run& start(int64_t window, int64_t tile) { return starts_[window * tiles_ + tile]; }

  void describe(int64_t tile) {
    Pass& pass = passes_[tile];
    pass.role = stage_.role;
    pass.role.first = stage_.role.first && tile == 0;
    pass.role.last = stage_.role.last && tile == tiles_ - 1;
    pass.role.subtotals = tile == 0 ? stage_.role.subtotals : mgg_csr{};
    pass.sources = {sources_.begin + tile * tile_rows_, sources_.begin + (tile + 1) * tile_rows_};
    pass.narrow_ids = tile_rows_ <= kMostNarrowRows;
  }

  void cut_row(int64_t row, Cuts& cuts) const {
    std::array<IdRange, Stage::kMostParts> rest = {stage_.parts[0][row], stage_.parts[1][row]};
    for (int64_t tile = 0; tile < tiles_; ++tile) {
      const Pass& pass = passes_[tile];
      Cut cut{{static_cast<uint32_t>(row), 0, 0}, {}};
      for (size_t part = 0; part < Stage::kMostParts; ++part) {
        const uint32_t* end =
            first_at_least(rest[part], pass.sources.end - stage_.parts[part].shift);
        cut.parts[part] = {rest[part].begin, end};
        cut.segment.count += cut.parts[part].size();
        rest[part].begin = end;
      }
      if (cut.segment.count > 0 || pass.role.needs_empty_row(row)) {
        cuts[tile].push_back(cut);
      }
    }
  }

  void cut_window(int64_t window, Cuts& cuts) const {
    for (std::vector<Cut>& tile : cuts) {
      tile.clear();
    }
    const int64_t end = std::min(stage_.rows, (window + 1) * kWindowRows);
    for (int64_t row = window * kWindowRows; row < end; ++row) {
      cut_row(row, cuts);
    }
  }

  void count(int64_t window, Cuts& cuts) {
    cut_window(window, cuts);
    for (int64_t tile = 0; tile < tiles_; ++tile) {
      Run& size = start(window + 1, tile);
      size.first_segment = static_cast<int64_t>(cuts[tile].size());
      for (const Cut& cut : cuts[tile]) {
        size.first_id += cut.segment.count;
      }
    }
  }

  void allocate(int64_t tile) {
    for (int64_t window = 0; window < windows_; ++window) {
      start(window + 1, tile).first_segment += start(window, tile).first_segment;
      start(window + 1, tile).first_id += start(window, tile).first_id;
    }
    Pass& pass = passes_[tile];
    pass.id_count = start(windows_, tile).first_id;
    pass.owned_ids = Buffer(pass.id_count * (pass.narrow_ids ? 2 : 4));
    pass.ids = pass.owned_ids.as<void>();
    pass.segments.reserve(start(windows_, tile).first_segment + kLookAhead);
    pass.segments.resize(start(windows_, tile).first_segment);
  }

  void fill(int64_t window, Cuts& cuts) {
    cut_window(window, cuts);
    for (int64_t tile = 0; tile < tiles_; ++tile) {
      Pass& pass = passes_[tile];
      Run next = start(window, tile);
      const auto order = predictable_order(cuts[tile], pass.role);
      for (size_t place = 0; place < cuts[tile].size(); ++place) {
        const Cut& cut = cuts[tile][order[place]];
        pass.segments[next.first_segment++] = cut.segment;
        if (pass.narrow_ids) {
          copy_ids(cut, pass, pass.owned_ids.as<uint16_t>() + next.first_id);
        } else {
          copy_ids(cut, pass, pass.owned_ids.as<uint32_t>() + next.first_id);
        }
        next.first_id += cut.segment.count;
      }
    }
  }

  template <typename Id>
  void copy_ids(const Cut& cut, const Pass& pass, Id* ids) const {
    for (size_t part = 0; part < Stage::kMostParts; ++part) {
      const auto shift = static_cast<uint32_t>(stage_.parts[part].shift - pass.sources.begin);
      ids = std::transform(cut.parts[part].begin, cut.parts[part].end, ids,
                           [shift](uint32_t source) { return static_cast<Id>(source + shift); });
    }
  }

  const Stage& stage_;
  RowRange sources_;
  int64_t tiles_;
  int64_t tile_rows_;
  int64_t windows_;
  std::vector<Run> starts_;  // where each window begins in each tile's pass
  std::vector<Pass> passes_;
};

}  // namespace

std::vector<Pass> cut_into_tiles(const Stage& stage, int64_t tile_rows, ThreadPool& pool) {
  return TileBuilder(stage, tile_rows).build(pool);
}

}  // namespace mgg::cpu
