// The tests' own planner: it spreads a whole graph over ranks as mgg.h describes. Unlike the
// product's, it cuts anywhere, so that ranks are uneven or empty.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "mgg.h"
#include "support/draws.h"
#include "support/graph.h"
#include "support/rank.h"

namespace mgg::testing {

// Contiguous ranges of rows, one per rank.
class Split {
 public:
  static Split even(int64_t rows, int ranks);
  static Split all_on(int owner, int64_t rows, int ranks);
  static Split random(Draws& draws, int64_t rows, int ranks);

  [[nodiscard]] Range of(int rank) const { return {cuts_[rank], cuts_[rank + 1]}; }
  [[nodiscard]] int64_t capacity() const;
  [[nodiscard]] int owner(int64_t row) const;
  [[nodiscard]] uint32_t slot(int64_t row) const;
  [[nodiscard]] std::vector<int32_t> by_slot(const std::vector<int32_t>& by_row) const;

 private:
  std::vector<int64_t> cuts_;
};

struct Mapping {
  mgg_knobs knobs{};
  bool interleaved = true;
};

std::string describe(const Mapping& mapping);

// One rank's part of a graph. The rank owns the native objects.
class Plan {
 public:
  Plan(Rank& rank, const Graph& graph, const Split& targets, const Split& sources,
       bool is_private = false);

  // All of `graph`, on this rank alone.
  static Plan private_to(Rank& rank, const Graph& graph);

  [[nodiscard]] mgg_graph* graph() const { return graph_; }

  // Both are collective, and give all ranks the same answer.
  [[nodiscard]] Mapping suggested_mapping(int64_t width) const;
  [[nodiscard]] Mapping random_mapping(Draws& draws, int64_t width) const;

  [[nodiscard]] mgg_schedule* schedule(const Mapping& mapping) const;

 private:
  enum Kind { kLocal, kRemote, kFar, kKinds };

  struct Suggestion {
    mgg_knobs knobs;
    std::array<mgg_extra_knob, MGG_MAX_EXTRA_KNOBS> extra;
  };

  [[nodiscard]] Suggestion suggest(int64_t width) const;

  Rank& rank_;
  std::array<std::vector<int64_t>, kKinds> offsets_;
  mgg_graph* graph_ = nullptr;
};

}  // namespace mgg::testing
