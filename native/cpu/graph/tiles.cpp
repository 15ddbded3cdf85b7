#include "cpu/graph/tiles.h"

#include <algorithm>
#include <array>
#include <limits>

namespace mgg::cpu {
namespace {

constexpr int64_t kMostTiles = 256;

// Within a window of this many rows, segments are sorted by length, so that the processor predicts
// where each one ends.
constexpr int64_t kWindowRows = 512;

struct Part {
  mgg_csr csr;
  int64_t shift;
};

// A row's neighbours in one tile, from each part.
struct Cut {
  uint32_t row;
  uint32_t count;
  std::array<const uint32_t*, 2> begin;
  uint32_t first_count;
};

class TileBuilder {
 public:
  TileBuilder(const Lists& lists, const TileOptions& options) : lists_(lists), options_(options) {
    if (options.with_own && lists.has(Origin::kOwn)) {
      parts_.push_back({lists[Origin::kOwn], lists.first_own_slot});
    }
    if (lists.has(options.origin)) {
      parts_.push_back({lists[options.origin], 0});
    }
    find_sources();
    tiles_ = std::min(kMostTiles, divide_up(sources_.size(), options.tile_rows));
    tile_rows_ = divide_up(sources_.size(), tiles_);
    windows_ = divide_up(lists.rows, kWindowRows);
  }

  std::vector<Pass> build(ThreadPool& pool) {
    std::vector<std::vector<std::vector<Cut>>> cuts(pool.threads(),
                                                    std::vector<std::vector<Cut>>(tiles_));
    starts_.assign((windows_ + 1) * tiles_, {0, 0});
    pool.run(windows_, [&](int64_t window, int thread) { count(window, cuts[thread]); });
    std::vector<Pass> passes(tiles_);
    for (int64_t tile = 0; tile < tiles_; ++tile) {
      allocate(tile, passes[tile]);
    }
    pool.run(windows_, [&](int64_t window, int thread) { fill(window, cuts[thread], passes); });
    pool.run(tiles_, [&](int64_t tile, int) { PassWriter::cut_runs(passes[tile]); });
    return passes;
  }

 private:
  void find_sources() {
    int64_t lowest = std::numeric_limits<int64_t>::max();
    int64_t highest = 0;
    for (const auto& [csr, shift] : parts_) {
      for (int64_t row = 0; row < lists_.rows; ++row) {
        if (csr.offsets[row] < csr.offsets[row + 1]) {
          lowest = std::min(lowest, shift + csr.sources[csr.offsets[row]]);
          highest = std::max(highest, shift + csr.sources[csr.offsets[row + 1] - 1]);
        }
      }
    }
    sources_ = {std::min(lowest, highest), highest + 1};
  }

  [[nodiscard]] int64_t first_source(int64_t tile) const {
    return sources_.begin + tile * tile_rows_;
  }
  [[nodiscard]] bool is_first(int64_t tile) const { return options_.first && tile == 0; }
  [[nodiscard]] bool is_last(int64_t tile) const { return options_.last && tile == tiles_ - 1; }
  Run& start(int64_t window, int64_t tile) { return starts_[window * tiles_ + tile]; }

  void cut_row(int64_t row, std::vector<std::vector<Cut>>& cuts) const {
    std::array<const uint32_t*, 2> next{};
    for (size_t part = 0; part < parts_.size(); ++part) {
      next[part] = parts_[part].csr.sources + parts_[part].csr.offsets[row];
    }
    for (int64_t tile = 0; tile < tiles_; ++tile) {
      Cut cut{static_cast<uint32_t>(row), 0, next, 0};
      for (size_t part = 0; part < parts_.size(); ++part) {
        const auto& [csr, shift] = parts_[part];
        next[part] = lower_bound(next[part], csr.sources + csr.offsets[row + 1],
                                 first_source(tile + 1) - shift);
        cut.count += next[part] - cut.begin[part];
      }
      cut.first_count = next[0] - cut.begin[0];
      if (cut.count > 0 || is_first(tile) || is_last(tile)) {
        cuts[tile].push_back(cut);
      }
    }
  }

  // Without the branches of std::lower_bound, half of which would be mispredicted.
  static const uint32_t* lower_bound(const uint32_t* begin, const uint32_t* end, int64_t value) {
    if (begin == end || end[-1] < value) {
      return end;
    }
    for (int64_t count = end - begin; count > 1; count -= count / 2) {
      begin += begin[count / 2 - 1] < value ? count / 2 : 0;
    }
    return begin;
  }

  void cut_window(int64_t window, std::vector<std::vector<Cut>>& cuts) const {
    for (std::vector<Cut>& tile : cuts) {
      tile.clear();
    }
    const int64_t end = std::min(lists_.rows, (window + 1) * kWindowRows);
    for (int64_t row = window * kWindowRows; row < end; ++row) {
      if (lists_.degree(row) <= options_.hub_degree) {
        cut_row(row, cuts);
      }
    }
  }

  void count(int64_t window, std::vector<std::vector<Cut>>& cuts) {
    cut_window(window, cuts);
    for (int64_t tile = 0; tile < tiles_; ++tile) {
      Run& size = start(window + 1, tile);
      size.first_segment = static_cast<int64_t>(cuts[tile].size());
      for (const Cut& cut : cuts[tile]) {
        size.first_id += cut.count;
      }
    }
  }

  void allocate(int64_t tile, Pass& pass) {
    for (int64_t window = 0; window < windows_; ++window) {
      start(window + 1, tile).first_segment += start(window, tile).first_segment;
      start(window + 1, tile).first_id += start(window, tile).first_id;
    }
    pass.origin = options_.origin;
    pass.sources = {first_source(tile), first_source(tile + 1)};
    pass.first = is_first(tile);
    pass.last = is_last(tile);
    pass.id_count = start(windows_, tile).first_id;
    pass.narrow_ids = tile_rows_ <= kMostNarrowRows;
    pass.owned_ids = Buffer(pass.id_count * (pass.narrow_ids ? 2 : 4));
    pass.ids = pass.owned_ids.as<void>();
    pass.segments.resize(start(windows_, tile).first_segment);
  }

  void fill(int64_t window, std::vector<std::vector<Cut>>& cuts, std::vector<Pass>& passes) {
    cut_window(window, cuts);
    for (int64_t tile = 0; tile < tiles_; ++tile) {
      Pass& pass = passes[tile];
      Run next = start(window, tile);
      for (const uint16_t index : by_length(cuts[tile])) {
        if (next.first_segment == start(window + 1, tile).first_segment) {
          break;
        }
        const Cut& cut = cuts[tile][index];
        pass.segments[next.first_segment++] = {cut.row, cut.count};
        if (pass.narrow_ids) {
          copy_ids(cut, tile, pass.owned_ids.as<uint16_t>() + next.first_id);
        } else {
          copy_ids(cut, tile, pass.owned_ids.as<uint32_t>() + next.first_id);
        }
        next.first_id += cut.count;
      }
    }
  }

  // A counting sort. The one misprediction of a long segment matters little, so those stay as is.
  static std::array<uint16_t, kWindowRows> by_length(const std::vector<Cut>& cuts) {
    constexpr uint32_t kLongest = 255;
    std::array<uint16_t, kLongest + 2> places{};
    for (const Cut& cut : cuts) {
      ++places[std::min(cut.count, kLongest) + 1];
    }
    for (size_t length = 1; length < places.size(); ++length) {
      places[length] += places[length - 1];
    }
    std::array<uint16_t, kWindowRows> order{};
    for (size_t index = 0; index < cuts.size(); ++index) {
      order[places[std::min(cuts[index].count, kLongest)]++] = static_cast<uint16_t>(index);
    }
    return order;
  }

  template <typename Id>
  void copy_ids(const Cut& cut, int64_t tile, Id* ids) const {
    for (size_t part = 0; part < parts_.size(); ++part) {
      const auto shift = static_cast<uint32_t>(parts_[part].shift - first_source(tile));
      const uint32_t count = part == 0 ? cut.first_count : cut.count - cut.first_count;
      ids = std::transform(cut.begin[part], cut.begin[part] + count, ids,
                           [shift](uint32_t source) { return static_cast<Id>(source + shift); });
    }
  }

  const Lists& lists_;
  TileOptions options_;
  std::vector<Part> parts_;
  RowRange sources_;
  int64_t tiles_;
  int64_t tile_rows_;
  int64_t windows_;
  std::vector<Run> starts_;  // where each window begins in each tile's pass
};

}  // namespace

std::vector<Pass> cut_into_tiles(const Lists& lists, const TileOptions& options, ThreadPool& pool) {
  return TileBuilder(lists, options).build(pool);
}

}  // namespace mgg::cpu
