// The rows that one operation reads from all ranks. A rank on its own keeps them to itself.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "cpu/exchange/exchange.h"
#include "cpu/graph/graph.h"
#include "cpu/runtime/device.h"

namespace mgg::cpu {

class Publication {
 public:
  // Collective if other ranks read the graph's rows. Otherwise the optional `ready` rows serve as
  // they are.
  Publication(Device& device, mgg_symmetric* symmetric, const Graph& graph, int64_t row_bytes,
              int64_t stride, std::byte* ready = nullptr);

  [[nodiscard]] bool is_shared() const { return round_.has_value(); }
  [[nodiscard]] std::byte* own() const { return own_; }

  // Where an origin's rows begin. Waits until the first `count` of them may be read.
  const std::byte* await(Origin origin, int64_t count);
  void await_all();

  void publish();
  void poll() noexcept;
  void retire();

 private:
  std::optional<Round> round_;
  std::byte* own_;
  int64_t far_rows_ = 0;
  bool host_has_published_ = false;
};

}  // namespace mgg::cpu
