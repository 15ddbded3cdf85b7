// Graphs and their schedules.
#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "core/backend.h"
#include "cpu/exchange/exchange.h"
#include "cpu/graph/layout.h"
#include "cpu/graph/lists.h"

namespace mgg::cpu {

class Graph final : public mgg_graph {
 public:
  // Collective unless private. The lists stay the caller's.
  Graph(const mgg_graph_options& options, Exchange& exchange);

  [[nodiscard]] const Lists& lists() const { return lists_; }
  [[nodiscard]] const std::vector<RowRange>& chunks() const { return chunks_; }

  // NULL if no other rank reads this one's rows.
  [[nodiscard]] const FarPlan* far_plan() const { return far_plan_.get(); }

  [[nodiscard]] bool spans_hosts() const { return spans_hosts_; }

  // Of all ranks together.
  [[nodiscard]] int64_t slots() const { return slots_; }

  // How many rows this rank's lists may read.
  [[nodiscard]] int64_t readable_rows() const { return readable_rows_; }

  // The share of the work that a first round of shared sums would save.
  [[nodiscard]] double sharing_gain(ThreadPool& pool) const;

  // Shared by all schedules that want the same one.
  std::shared_ptr<const Layout> layout(const LayoutOptions& options, ThreadPool& pool);

 private:
  std::unique_ptr<FarPlan> far_plan_;
  Lists lists_;
  bool spans_hosts_ = false;
  int64_t slots_;
  int64_t readable_rows_;
  std::vector<RowRange> chunks_;
  mutable std::optional<double> sharing_gain_;
  std::vector<std::pair<LayoutOptions, std::shared_ptr<const Layout>>> layouts_;
};

struct Schedule final : mgg_schedule {
  bool interleaved = true;
  std::shared_ptr<const Layout> layout;
};

inline const Graph& graph_of(const mgg_schedule* schedule) {
  return *static_cast<const Graph*>(schedule->graph);
}

}  // namespace mgg::cpu
