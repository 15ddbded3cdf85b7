#include "cpu/graph/graph.h"

#include <algorithm>

namespace mgg::cpu {

Graph::Graph(const mgg_graph_options& options, Exchange& exchange)
    : slots_(options.source_rows), readable_rows_(options.source_rows) {
  lists_.rows = options.rows;
  lists_.csrs = {options.local, options.remote, options.far};
  const mgg_group& group = exchange.group();
  if (options.capacity > 0 && group.size > 1) {
    far_plan_ = std::make_unique<FarPlan>(exchange, options.capacity, options.rows, options.far);
    spans_hosts_ = group.host_size < group.size;
    slots_ = group.size * options.capacity;
    lists_.first_own_slot = group.rank * options.capacity;
    lists_.far_slots = far_plan_->slots().data();
    lists_.csrs.back().sources = far_plan_->sources().data();
    readable_rows_ =
        group.host_size * options.capacity + static_cast<int64_t>(far_plan_->slots().size());
  }
  for (mgg_csr& csr : lists_.csrs) {
    if (csr.offsets != nullptr && csr.offsets[options.rows] == 0) {
      csr = {};
    }
  }
  lists_.cut_by_edges(chunks_);
}

double Graph::sharing_gain(ThreadPool& pool) const {
  if (!sharing_gain_) {
    const bool merged = lists_.has(Origin::kHost);
    const Stage stage = stage_of(lists_, merged ? Origin::kHost : Origin::kOwn, merged, true);
    sharing_gain_ = SharedSums(stage, pool).share_once(pool);
  }
  return *sharing_gain_;
}

// A tuner replaces its schedule for every trial, so a layout outlives its schedules, until another
// needs memory for a copy of the ids.
std::shared_ptr<const Layout> Graph::layout(const LayoutOptions& options, ThreadPool& pool) {
  for (const auto& [known, layout] : layouts_) {
    if (known.key() == options.key()) {
      return layout;
    }
  }
  if (options.tile_rows > 0) {
    const auto is_unused = [](const auto& entry) { return entry.second.use_count() == 1; };
    layouts_.erase(std::remove_if(layouts_.begin(), layouts_.end(), is_unused), layouts_.end());
  }
  auto layout = std::make_shared<Layout>();
  layout->build(lists_, options, pool);
  layouts_.emplace_back(options, layout);
  return layout;
}

}  // namespace mgg::cpu
