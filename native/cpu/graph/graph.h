// Graphs and their schedules.
#pragma once

#include <memory>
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

  // How many rows this rank's lists may read.
  [[nodiscard]] int64_t readable_rows() const { return readable_rows_; }

  // Shared by all schedules that want the same one.
  std::shared_ptr<const Layout> layout(const LayoutOptions& options, ThreadPool& pool);

 private:
  std::unique_ptr<FarPlan> far_plan_;
  Lists lists_;
  int64_t readable_rows_;
  std::vector<RowRange> chunks_;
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
