// What one launch of the pipeline kernel works on, and where it leaves its results.
//
// A warp's *task* is the next `span` partitions of each kind: those of one worker, or of several
// where results are kept in order. It goes through them in *batches*: as many neighbours of one
// partition as its shared memory holds. The part of a row's list that falls to one task is a
// *segment*, whose result is a *record* of floats.
#pragma once

#include <cuda_runtime.h>

#include <cstddef>
#include <cstdint>

#include "cuda/graph/graph.h"

namespace mgg::cuda {

// Rows are padded to whole packs, and always move as packs.
using Pack = uint4;
constexpr int kPackFloats = sizeof(Pack) / sizeof(float);

enum class Fetch : uint8_t { kAsyncCopy, kRegisters, kWarp, kWarpNbi, kThread, kBlock };

struct alignas(sizeof(Pack)) Neighbour {
  const Pack* tile;  // NULL if the rank that owns it is not mapped
  uint32_t slot;
  uint32_t edge;  // the low half of its index, which is enough to find it within its row
};

// The rows that neighbours are read from. Row blockIdx.y of the grid works on one tile of them.
struct SourceRows {
  const Pack* own;
  const std::byte* const* of_rank;
  int64_t stride;  // All sizes are in packs.
  int first_pack;
  int packs;
  int tile_packs;
};

struct PartitionedList {
  EdgeList edges;
  const int64_t* first_partition;
  const int64_t* first_edge;
  const uint32_t* rows;
  const uint8_t* kept;  // NULL: all edges
  int64_t partitions;
  int64_t first_step;  // Partition p belongs to task (first_step + p) / span.
  int64_t first_record;
  int shared_offset;  // within a warp's shared memory
};

struct Plan {
  PartitionedList lists[kListKinds];
  SourceRows source;
  uint32_t capacity;
  uint32_t tile_reciprocal;  // 2^31 / tile_packs, rounded up
  int64_t rows;
  int64_t span;
  int tasks;
  const int32_t* row_flags;
  int32_t wanted_flags;

  // A warp has for each list: the size of its batch, the neighbours, partial sums, and their rows.
  int warps_per_block;
  int batch_rows;
  int warp_bytes;
  int sums_offset;
  int rows_offset;

  Fetch fetch;
  Pack* staging;  // NULL if every rank is mapped

  // If not in order, there is a record per row, which segments add to atomically. If in order, a
  // list has a record for each row's first segment, and then one per task for a segment that goes
  // on with a row that an earlier task began.
  bool in_order;
  float* records;
  int64_t record_floats;

  [[nodiscard]] MGG_HOST_DEVICE bool wants(int64_t row) const {
    return row_flags == nullptr || (row_flags[row] & wanted_flags) != 0;
  }

  [[nodiscard]] MGG_HOST_DEVICE float* record(const PartitionedList& list, int64_t row,
                                              int task) const {
    if (!in_order) {
      return records + row * record_floats;
    }
    const bool goes_on = list.first_step + list.first_partition[row] < task * span;
    return records + (list.first_record + (goes_on ? rows + task : row)) * record_floats;
  }
};

}  // namespace mgg::cuda
