#include "cpu/graph/knobs.h"

#include <algorithm>

#include "cpu/graph/tiles.h"
#include "cpu/runtime/tensor.h"

namespace mgg::cpu {
namespace {

enum ExtraKnob { kTileRows };

constexpr int32_t kOneTile = 1 << 30;

}  // namespace

Pace pace_of(const mgg_knobs& knobs) {
  return {knobs.ps, knobs.wpb, knobs.dist == 1 ? 0 : 4 * int64_t{knobs.dist}};
}

LayoutOptions layout_options_of(const mgg_knobs& knobs, bool interleaved) {
  return {std::max(0, knobs.extra[kTileRows]), interleaved, knobs.ps != 0};
}

void suggest_knobs(const Device& device, const Graph& graph, int64_t width, mgg_knobs& knobs,
                   mgg_extra_knob* extra) {
  const Lists& lists = graph.lists();
  const int64_t bytes = graph.readable_rows() * padded(width) * static_cast<int64_t>(sizeof(float));
  const int64_t tiles = divide_up(graph.readable_rows(), kMostNarrowRows);
  const bool tiled = lists.edges() >= 16 * tiles * lists.rows;
  knobs = {};
  knobs.ps = knobs.far_ps = lists.edges() < 200000 ? 1 : 8;
  knobs.wpb = 1;
  knobs.dist = bytes > device.caches.shared_bytes / 4 ? 4 : 1;
  knobs.extra[kTileRows] = tiled ? kMostNarrowRows : kOneTile;
  std::fill_n(extra, MGG_MAX_EXTRA_KNOBS, mgg_extra_knob{});
  extra[kTileRows] = {"tile", 2, {0, knobs.extra[kTileRows]}};
}

}  // namespace mgg::cpu
