// Source tiles: a pass for each range of sources, whose rows the cache can hold.
#pragma once

#include <cstdint>
#include <vector>

#include "cpu/graph/layout.h"

namespace mgg::cpu {

// A tile of at most this many rows gets 16-bit ids.
constexpr int64_t kMostNarrowRows = 65536;

struct TileOptions {
  Origin origin;
  bool with_own;  // this rank's own lists are merged in, by slot
  bool first;
  bool last;
  int64_t tile_rows;
  int64_t hub_degree;  // rows with more edges are left out
};

std::vector<Pass> cut_into_tiles(const Lists& lists, const TileOptions& options, ThreadPool& pool);

}  // namespace mgg::cpu
