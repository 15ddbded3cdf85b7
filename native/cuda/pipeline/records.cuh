// Writing the results of segments, and reading those of a row after the pipeline kernel.
#pragma once

#include "cuda/pipeline/plan.h"

namespace mgg::cuda {

__device__ __forceinline__ void deposit(const Plan& plan, float* place, float value) {
  if (plan.in_order) {
    *place = value;
  } else {
    atomicAdd(place, value);
  }
}

// Calls visit(record) in an order that depends only on the schedule.
template <typename Visit>
__device__ __forceinline__ void for_each_record(const Plan& plan, int64_t row, Visit visit) {
  if (!plan.in_order) {
    visit(plan.records + row * plan.record_floats);
    return;
  }
  if (!plan.wants(row)) {
    return;
  }
#pragma unroll
  for (int kind = 0; kind < kListKinds; ++kind) {
    const PartitionedList& list = plan.lists[kind];
    if (list.partitions == 0) {
      continue;
    }
    const int64_t first_step = list.first_step + list.first_partition[row];
    const int64_t end_step = list.first_step + list.first_partition[row + 1];
    if (first_step == end_step) {
      continue;
    }
    const float* records = plan.records + list.first_record * plan.record_floats;
    visit(records + row * plan.record_floats);
    for (int64_t task = first_step / plan.span + 1; task * plan.span < end_step; ++task) {
      visit(records + (plan.rows + task) * plan.record_floats);
    }
  }
}

__device__ __forceinline__ float sum_of_records(const Plan& plan, int64_t row, int column) {
  float sum = 0;
  for_each_record(plan, row, [&](const float* record) { sum += record[column]; });
  return sum;
}

}  // namespace mgg::cuda
