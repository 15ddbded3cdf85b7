// A warp's way through the partitions of one list that belong to its task.
#pragma once

#include "cuda/pipeline/batch.cuh"

namespace mgg::cuda {

template <int kKind>
class Cursor {
 public:
  __device__ Cursor(const Plan& plan, int task) : plan_(plan) {
    const int64_t first = task * plan.span - list().first_step;
    partition_ = greater(first, int64_t{0});
    const int64_t end = lesser(first + plan.span, list().partitions);
    partitions_left_ = static_cast<int>(greater(end - partition_, int64_t{0}));
    if (has_more()) {
      move_to(__ldg(list().first_edge + partition_));
    }
  }

  [[nodiscard]] __device__ bool has_more() const { return partitions_left_ > 0; }

  // Also puts the batch's neighbours in shared memory, for all lanes to read.
  __device__ Batch next() {
    if (plan_.row_flags != nullptr) {
      skip_unwanted_rows();
    }
    Batch batch;
    if (!has_more()) {
      return batch;
    }
    batch.exists = true;
    batch.opens_segment = !in_segment_;
    batch.row = __ldg(list().rows + partition_);
    const int64_t edges_left = __ldg(list().first_edge + partition_ + 1) - edge_;
    const int length = static_cast<int>(lesser(edges_left, int64_t{plan_.batch_rows}));
    batch.count = list_neighbours(length);

    if (length == edges_left) {
      ++partition_;
      --partitions_left_;
      batch.closes_segment = !has_more() || __ldg(list().rows + partition_) != batch.row;
    }
    in_segment_ = !batch.closes_segment;
    if (has_more()) {
      move_to(edge_ + length);
    }
    __syncwarp();
    return batch;
  }

 private:
  [[nodiscard]] __device__ const PartitionedList& list() const { return plan_.lists[kKind]; }

  // Partitions follow each other in the CSR, so a batch's ids can be loaded a batch ahead, while
  // the rows of the one before are under way.
  __device__ void move_to(int64_t edge) {
    edge_ = edge;
    const int64_t mine = edge + lane_index();
    if (lane_index() < plan_.batch_rows && mine < list().edges.edges) {
      source_ = __ldg(list().edges.sources + mine);
    }
  }

  __device__ void skip_unwanted_rows() {
    const int before = partitions_left_;
    while (has_more() && !plan_.wants(__ldg(list().rows + partition_))) {
      ++partition_;
      --partitions_left_;
    }
    if (has_more() && partitions_left_ != before) {
      move_to(__ldg(list().first_edge + partition_));
    }
  }

  // Returns how many of the next `length` edges count.
  __device__ int list_neighbours(int length) const {
    const int lane = lane_index();
    bool counts = lane < length;
    int place = lane;
    int count = length;
    if (list().kept != nullptr) {
      counts = counts && list().kept[edge_ + lane] != 0;
      const unsigned counting = __ballot_sync(kAllLanes, counts);
      place = __popc(counting & ((1U << lane) - 1));
      count = __popc(counting);
    }
    if (counts) {
      Workspace(plan_, list()).neighbours()[place] = {
          translate(), list().edges.first_slot + source_, static_cast<uint32_t>(edge_) + lane};
    }
    return count;
  }

  // From this lane's source to the address of its tile.
  [[nodiscard]] __device__ const Pack* translate() const {
    const SourceRows& source = plan_.source;
    const Pack* rows = source.own;
    uint32_t offset = source_;
    if constexpr (kKind != kLocal) {
      rows = reinterpret_cast<const Pack*>(source.of_rank[source_ / plan_.capacity]);
      offset = source_ % plan_.capacity;
    }
    return rows == nullptr ? nullptr : rows + offset * source.stride + first_pack_of_tile(source);
  }

  const Plan& plan_;
  int64_t partition_;
  int64_t edge_ = 0;
  int partitions_left_;
  uint32_t source_ = 0;
  bool in_segment_ = false;
};

}  // namespace mgg::cuda
