#include "cpu/operations/publication.h"

#include <algorithm>

namespace mgg::cpu {

Publication::Publication(Device& device, mgg_symmetric* symmetric, const Graph& graph,
                         int64_t row_bytes, int64_t stride, std::byte* ready)
    : own_(ready) {
  if (graph.far_plan() != nullptr) {
    own_ = round_.emplace(*symmetric, graph.far_plan(), row_bytes, stride).mine();
    far_rows_ = static_cast<int64_t>(graph.far_plan()->slots().size());
  } else if (ready == nullptr) {
    own_ = device.published_rows.take<std::byte>(graph.source_rows * stride);
  }
}

const std::byte* Publication::await(Origin origin, int64_t count) {
  if (!round_ || origin == Origin::kOwn) {
    return own_;
  }
  if (!host_has_published_) {
    round_->wait_for_host();
    host_has_published_ = true;
  }
  if (origin == Origin::kHost) {
    return round_->rows();
  }
  round_->wait_for_far(std::min(count, far_rows_));
  return round_->far_rows();
}

void Publication::await_all() { await(Origin::kFar, far_rows_); }

void Publication::publish() {
  if (round_) {
    round_->publish();
  }
}

void Publication::poll() noexcept {
  if (round_) {
    round_->poll();
  }
}

void Publication::retire() {
  if (round_) {
    await(Origin::kHost, 0);
    round_->retire();
  }
}

}  // namespace mgg::cpu
