// Source tiles: a pass for each range of sources, whose rows the cache can hold.
#pragma once

#include <cstdint>
#include <vector>

#include "cpu/graph/pass.h"
#include "cpu/runtime/thread_pool.h"

namespace mgg::cpu {

// A tile of at most this many rows gets 16-bit ids.
constexpr int64_t kMostNarrowRows = 65536;

// The passes have their own copy of the ids.
std::vector<Pass> cut_into_tiles(const Stage& stage, int64_t tile_rows, ThreadPool& pool);

}  // namespace mgg::cpu
