// Real graphs have rows with many neighbours in common. Their sum is made once, as a subtotal, and
// then added to both rows.
#pragma once

#include <cstdint>
#include <vector>

#include "cpu/graph/pass.h"
#include "cpu/runtime/thread_pool.h"

namespace mgg::cpu {

// Lists are numbered with the stage's rows first, and then the shared subtotals.
struct SubtotalUse {
  int64_t list;
  uint32_t subtotal;
};

// In each round, similar lists are paired, and what a pair has in common moves to a new list,
// which may be paired in turn. The result does not depend on the number of threads.
class SharedSums {
 public:
  SharedSums() = default;
  SharedSums(const Stage& stage, ThreadPool& pool);

  // Returns the share of the stage's work that this round saves.
  double share_once(ThreadPool& pool);
  void share_all(ThreadPool& pool);

  [[nodiscard]] int64_t count() const { return static_cast<int64_t>(begins_.size()) - rows_; }
  [[nodiscard]] const std::vector<SubtotalUse>& uses() const { return uses_; }

  // Each round's subtotals and then the rows, in the order in which they must be summed. `role` is
  // the rows', and has the subtotals of all lists.
  [[nodiscard]] std::vector<Stage> stages(const Role& role) const;

 private:
  struct Candidate;
  struct Pair;
  struct Workspace;

  [[nodiscard]] std::vector<Candidate> candidates(ThreadPool& pool) const;
  void pair_up(const Candidate* group, int64_t count, Workspace& workspace,
               std::vector<Pair>& pairs);
  Pair split(int64_t left, int64_t right, Workspace& workspace);
  [[nodiscard]] IdRange list(int64_t index) const {
    return {ids_.data() + begins_[index], ids_.data() + ends_[index]};
  }

  int64_t rows_ = 0;
  RowRange sources_;
  std::vector<uint32_t> ids_;  // from sources_.begin
  std::vector<int64_t> begins_;
  std::vector<int64_t> ends_;
  std::vector<int64_t> round_starts_;  // each round's first list
  std::vector<SubtotalUse> uses_;
};

}  // namespace mgg::cpu
