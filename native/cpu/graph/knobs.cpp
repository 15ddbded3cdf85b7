#include "cpu/graph/knobs.h"

#include <algorithm>

#include "cpu/graph/tiles.h"
#include "cpu/runtime/tensor.h"

namespace mgg::cpu {
namespace {

enum ExtraKnob { kTileRows, kPanelColumns, kSharesSums, kStreams };

constexpr int64_t kNeighboursPerDist = 8;
constexpr int64_t kLargestTile = int64_t{1} << 30;
constexpr int32_t kBestPanel = 32;
constexpr auto kFloatBytes = static_cast<int64_t>(sizeof(float));

// Every tile and every panel passes over the output, which takes this many edges per row to pay.
constexpr int64_t kLeastEdgesPerTile = 24;
constexpr int64_t kLeastEdgesForPanels = 64;

// Sorting and merging lists gains too little to copy more edges than this for it alone.
constexpr int64_t kMostEdgesToSort = int64_t{1} << 25;
constexpr int64_t kMostEdgesToMerge = int64_t{1} << 28;

// Looking for shared sums takes as long as tens of aggregations.
constexpr int64_t kLeastEdgesToShare = int64_t{1} << 16;
constexpr int64_t kMostEdgesToShare = int64_t{1} << 24;
constexpr double kLeastSharingGain = 0.05;

// The same for all widths, so that they share one copy of the ids.
int32_t best_tile(const Graph& graph) {
  const Lists& lists = graph.lists();
  const int64_t tiles = divide_up(graph.readable_rows(), kMostNarrowRows);
  if (tiles <= 1 || lists.edges() / tiles >= kLeastEdgesPerTile * lists.rows) {
    return kMostNarrowRows;
  }
  if (lists.edges() > (lists.has(Origin::kHost) ? kMostEdgesToMerge : kMostEdgesToSort)) {
    return 0;
  }
  return static_cast<int32_t>(std::min(kLargestTile, tiles * kMostNarrowRows));
}

// Enough rows must be under way to hide the latency of the level that holds them, and not so many
// that they push each other out of the first-level cache.
int32_t best_dist(const Caches& caches, int64_t rows, int64_t row_bytes) {
  if (row_bytes <= kCacheLine && rows * row_bytes <= 2 * caches.private_bytes) {
    return 1;
  }
  const int64_t bytes_ahead = rows > kMostNarrowRows ? 8192 : 4096;
  const int64_t most = rows > kMostNarrowRows ? 8 : 4;
  return static_cast<int32_t>(
      std::clamp<int64_t>(1 + bytes_ahead / row_bytes / kNeighboursPerDist, 2, most));
}

// Each thread needs dozens of units, or some would idle at the end of every pass.
int32_t best_ps(const Lists& lists, int threads) {
  const int64_t runs = (lists.edges() + kRowWork * lists.rows) / Pass::kRunWork;
  int32_t ps = 1;
  while (ps < 16 && runs >= 256 * int64_t{ps} * threads) {
    ps *= 2;
  }
  return ps;
}

mgg_extra_knob choice(const char* name, bool is_open, int32_t value) {
  return {name, is_open ? 2 : 1, {0, value}};
}

}  // namespace

Pace pace_of(const mgg_knobs& knobs) {
  return {knobs.ps,
          knobs.far_ps,
          knobs.wpb,
          kNeighboursPerDist * (knobs.dist - 1),
          round_up(std::max(0, knobs.extra[kPanelColumns]), kMostLanes),
          knobs.extra[kStreams] != 0};
}

LayoutOptions layout_options_of(const mgg_knobs& knobs, bool interleaved) {
  const int32_t tile_rows = std::max(0, knobs.extra[kTileRows]);
  return {tile_rows, tile_rows > 0 && knobs.extra[kSharesSums] != 0, interleaved, knobs.ps != 0};
}

void suggest_knobs(Device& device, const Graph& graph, int64_t width, mgg_knobs& knobs,
                   mgg_extra_knob* extra) {
  const Lists& lists = graph.lists();
  const int64_t stride = padded(width);
  const int64_t sources = graph.readable_rows();
  const int64_t cache = device.caches.shared_bytes;
  knobs = {};

  const int32_t tile = knobs.extra[kTileRows] = best_tile(graph);
  extra[kTileRows] = choice("tile", tile > 0, tile);

  const bool may_panel = stride > kBestPanel && tile == kMostNarrowRows && !graph.spans_hosts() &&
                         lists.edges() >= kLeastEdgesForPanels * lists.rows;
  const bool panels = may_panel && sources * stride * kFloatBytes >= cache / 4;
  knobs.extra[kPanelColumns] = panels ? kBestPanel : 0;
  extra[kPanelColumns] = choice("panel", may_panel, kBestPanel);

  const double gain = lists.edges() >= kLeastEdgesToShare && lists.edges() <= kMostEdgesToShare
                          ? graph.sharing_gain(device.pool)
                          : 0;
  knobs.extra[kSharesSums] = gain >= kLeastSharingGain ? 1 : 0;
  extra[kSharesSums] = choice("share", gain >= kLeastSharingGain, 1);

  // A smaller output is better left in the cache for the next operation.
  const bool streams = lists.rows * stride * kFloatBytes >= cache / 4;
  knobs.extra[kStreams] = streams ? 1 : 0;
  extra[kStreams] = choice("stream", streams, 1);

  knobs.ps = knobs.far_ps = best_ps(lists, device.pool.threads());
  knobs.dist = best_dist(device.caches, tile > 0 ? std::min<int64_t>(tile, sources) : sources,
                         (panels ? kBestPanel : stride) * kFloatBytes);
  knobs.wpb = 1;
}

}  // namespace mgg::cpu
