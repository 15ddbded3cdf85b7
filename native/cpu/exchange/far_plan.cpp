#include <algorithm>
#include <atomic>
#include <numeric>

#include "core/failure.h"
#include "cpu/exchange/state.h"

namespace mgg::cpu {
namespace {

constexpr int64_t kWordBits = 64;

// The slots that any rank of this host needs, a bit each.
class SlotSet {
 public:
  SlotSet(mgg_group& group, int64_t slots, const uint32_t* needed, int64_t count)
      : word_count_((slots + kWordBits - 1) / kWordBits),
        window_(group.allocate_shared(word_count_ * kWordBits / CHAR_BIT)),
        words_(reinterpret_cast<std::atomic<uint64_t>*>(window_->data())) {
    std::for_each(needed, needed + count, [&](uint32_t slot) {
      if ((words_[slot / kWordBits] & bit(slot)) == 0) {
        words_[slot / kWordBits] |= bit(slot);
      }
    });
    group.host_barrier();
  }

  // Lists the slots, and replaces each of `needed` by its place in that list.
  void number(const uint32_t* needed, int64_t count, FarPlan::State& plan) const {
    std::vector<uint32_t> before(word_count_);
    for (int64_t word = 0; word < word_count_; ++word) {
      before[word] = plan.slots.size();
      for (uint64_t bits = words_[word]; bits != 0; bits &= bits - 1) {
        plan.slots.push_back(word * kWordBits + __builtin_ctzll(bits));
      }
    }
    plan.sources.resize(count);
    std::transform(needed, needed + count, plan.sources.begin(), [&](uint32_t slot) {
      const int64_t word = slot / kWordBits;
      return before[word] + __builtin_popcountll(words_[word] & (bit(slot) - 1));
    });
  }

 private:
  static uint64_t bit(uint32_t slot) { return uint64_t{1} << (slot % kWordBits); }

  int64_t word_count_;
  std::unique_ptr<SharedWindow> window_;
  std::atomic<uint64_t>* words_;
};

void plan_imports(const mgg_group& group, int64_t capacity, FarPlan::State& plan) {
  for (auto first = plan.slots.begin(); first != plan.slots.end();) {
    const auto owner = static_cast<int>(*first / capacity);
    const auto end = std::lower_bound(first, plan.slots.end(), (owner + 1) * capacity);
    plan.imports.push_back({owner, owner % group.host_size == group.host_rank,
                            first - plan.slots.begin(), end - first});
    first = end;
  }
}

// Each receiver tells the owners which of their rows to send.
void plan_exports(mgg_group& group, int64_t capacity, FarPlan::State& plan) {
  constexpr int64_t kOffsetBytes = sizeof(uint32_t);
  std::vector<uint32_t> wanted;
  std::vector<int64_t> wanted_bytes(group.size);
  for (const auto& import : plan.imports) {
    if (import.received_here) {
      wanted_bytes[import.owner] = import.count * kOffsetBytes;
      for (int64_t row = import.first; row < import.first + import.count; ++row) {
        wanted.push_back(plan.slots[row] - import.owner * capacity);
      }
    }
  }
  const std::vector<int64_t> one_count(group.size, sizeof(int64_t));
  std::vector<int64_t> owed_bytes(group.size);
  group.all_to_all(wanted_bytes.data(), one_count.data(), owed_bytes.data(), one_count.data());
  std::vector<uint32_t> owed(std::accumulate(owed_bytes.begin(), owed_bytes.end(), int64_t{0}) /
                             kOffsetBytes);
  group.all_to_all(wanted.data(), wanted_bytes.data(), owed.data(), owed_bytes.data());

  auto first = owed.begin();
  for (int receiver = 0; receiver < group.size; ++receiver) {
    const auto end = first + owed_bytes[receiver] / kOffsetBytes;
    if (first != end) {
      plan.exports.push_back({receiver, {first, end}});
    }
    first = end;
  }
}

}  // namespace

FarPlan::FarPlan(Exchange& exchange, int64_t capacity, int64_t rows, const mgg_csr& far)
    : state_(std::make_unique<State>()) {
  if (exchange.state().host_ranks.size() == 1) {
    return;
  }
  mgg_group& group = exchange.group();
  const int64_t edges = far.offsets == nullptr ? 0 : far.offsets[rows];
  const SlotSet needed(group, group.size * capacity, far.sources, edges);
  on_all_ranks_or_none(group, [&] { needed.number(far.sources, edges, *state_); });
  plan_imports(group, capacity, *state_);
  plan_exports(group, capacity, *state_);

  const auto far_rows = static_cast<int64_t>(state_->slots.size());
  state_->far_rows_by_rank.resize(group.size);
  group.all_gather(&far_rows, sizeof far_rows, state_->far_rows_by_rank.data());
}

FarPlan::~FarPlan() = default;

const std::vector<uint32_t>& FarPlan::slots() const { return state_->slots; }

const std::vector<uint32_t>& FarPlan::sources() const { return state_->sources; }

}  // namespace mgg::cpu
