#include <algorithm>

#include "core/pages.h"
#include "cpu/exchange/fetch.h"
#include "cpu/exchange/state.h"

namespace mgg::cpu {
namespace {

constexpr int64_t kSlackBytes = 256;

struct RoundCounters {
  StepCounter published;
  StepCounter retired;
};

// A host's window spans the slots from its first rank to its last. Far rows have a window of their
// own, so a host's memory grows with what it needs rather than with the whole graph.
struct Symmetric final : mgg_symmetric {
  Symmetric(Exchange::State& link, int64_t rows_per_rank, int64_t largest_stride)
      : exchange(link), max_stride(largest_stride), far_bytes_by_rank(link.group.size) {
    mgg_group& group = exchange.group;
    const std::vector<int>& neighbours = exchange.host_ranks[group.hosts[group.rank]];
    capacity = rows_per_rank;
    first_slot = neighbours.front() * capacity;
    const int64_t slots = (neighbours.back() + 1) * capacity - first_slot;
    rows = group.allocate_shared(slots * max_stride + kSlackBytes);
    signals = group.allocate_shared(
        static_cast<int64_t>(sizeof(RoundCounters) + group.size * sizeof(Arrivals)));
  }

  [[nodiscard]] RoundCounters& counters() const {
    return *reinterpret_cast<RoundCounters*>(signals->data());
  }

  [[nodiscard]] Arrivals* arrivals() const {
    return reinterpret_cast<Arrivals*>(signals->data() + sizeof(RoundCounters));
  }

  // Allocating is collective, so every rank follows what every host needs.
  void make_room_for(const FarPlan::State& plan, int64_t stride) {
    bool grows = far_rows == nullptr;
    for (size_t rank = 0; rank < plan.far_rows_by_rank.size(); ++rank) {
      const int64_t bytes = plan.far_rows_by_rank[rank] * stride;
      grows = grows || bytes > far_bytes_by_rank[rank];
      far_bytes_by_rank[rank] = std::max(far_bytes_by_rank[rank], bytes);
    }
    if (grows) {
      exchange.finish_fetch();
      far_rows.reset();
      far_rows =
          exchange.group.allocate_shared(far_bytes_by_rank[exchange.group.rank] + kSlackBytes);
    }
  }

  Exchange::State& exchange;
  int64_t max_stride;
  int64_t first_slot = 0;
  int64_t round = 0;
  bool in_round = false;
  std::unique_ptr<SharedWindow> rows;
  std::unique_ptr<SharedWindow> signals;
  std::unique_ptr<SharedWindow> far_rows;
  std::vector<int64_t> far_bytes_by_rank;
};

}  // namespace

std::unique_ptr<mgg_symmetric> create_symmetric(Exchange& exchange, int64_t capacity,
                                                int64_t max_stride) {
  return std::make_unique<Symmetric>(exchange.state(), capacity, max_stride);
}

struct Round::State {
  Symmetric& memory;
  const FarPlan::State* plan;  // NULL if nothing travels
  int64_t row_bytes;
  int64_t stride;
  bool retired;
};

Round::Round(mgg_symmetric& symmetric, const FarPlan* plan, int64_t row_bytes, int64_t stride) {
  auto& memory = static_cast<Symmetric&>(symmetric);
  if (row_bytes < 1 || row_bytes > stride || stride > memory.max_stride) {
    throw Error(MGG_INTERNAL_ERROR, "the rows do not fit the symmetric memory");
  }
  if (memory.in_round) {
    throw Error(MGG_COMMUNICATION_FAILED,
                "an earlier operation failed, so the ranks are out of step");
  }
  const bool travels = plan != nullptr && memory.exchange.host_ranks.size() > 1;
  state_ = std::make_unique<State>(
      State{memory, travels ? &plan->state() : nullptr, row_bytes, stride, false});
  memory.in_round = true;
  memory.exchange.wait_for_step(memory.counters().retired, memory.round++);
  if (travels) {
    memory.make_room_for(plan->state(), stride);
  }
}

Round::~Round() {
  if (!state_->retired) {
    state_->memory.exchange.drop_fetch();
  }
}

std::byte* Round::mine() const {
  const Symmetric& memory = state_->memory;
  const int64_t slot = memory.exchange.group.rank * memory.capacity;
  return memory.rows->data() + (slot - memory.first_slot) * state_->stride;
}

void Round::publish() {
  Symmetric& memory = state_->memory;
  memory.exchange.arrive(memory.counters().published, memory.round);
  if (state_->plan != nullptr) {
    const Fetch::Layout layout{memory.round, state_->row_bytes,       state_->stride,
                               mine(),       memory.far_rows->data(), memory.arrivals()};
    memory.exchange.start_fetch(std::make_unique<Fetch>(memory.exchange, *state_->plan, layout));
  }
}

void Round::poll() noexcept { state_->memory.exchange.poll(); }

void Round::wait_for_host() {
  Symmetric& memory = state_->memory;
  memory.exchange.wait_for_step(memory.counters().published, memory.round);
}

const std::byte* Round::rows() const {
  return state_->memory.rows->data() - state_->memory.first_slot * state_->stride;
}

const std::byte* Round::far_rows() const {
  return state_->plan == nullptr ? nullptr : state_->memory.far_rows->data();
}

int64_t Round::far_rows_arrived() const {
  int64_t arrived = 0;
  if (state_->plan != nullptr) {
    for (const auto& import : state_->plan->imports) {
      arrived += state_->memory.arrivals()[import.owner].get(state_->memory.round);
      if (arrived < import.first + import.count) {
        break;
      }
    }
  }
  return arrived;
}

void Round::wait_for_far(int64_t count) {
  state_->memory.exchange.wait_until([&] { return far_rows_arrived() >= count; });
}

void Round::retire() {
  Symmetric& memory = state_->memory;
  if (state_->plan != nullptr) {
    memory.exchange.finish_fetch();
  }
  memory.exchange.arrive(memory.counters().retired, memory.round);
  memory.in_round = false;
  state_->retired = true;
}

}  // namespace mgg::cpu
