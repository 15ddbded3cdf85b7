#include "cpu/exchange/exchange.h"

#include <algorithm>
#include <random>
#include <set>
#include <vector>

#include "core/failure.h"
#include "job.h"

namespace mgg::test {
namespace {

using cpu::Exchange;
using cpu::Round;

constexpr int64_t kCapacity = 3000;
constexpr int64_t kMaxWords = 256;
constexpr int64_t kWord = sizeof(uint32_t);

uint32_t word_of(int round, int64_t slot, int64_t column) {
  return (round * 1000003U + slot) * 257U + column;
}

// The far slots that a rank reads in one of the test's graphs: a fifth in graph 0, and nearly all
// in graph 1. Rank 1 reads none.
std::vector<uint32_t> far_slots(const mgg_group& group, int rank, int graph) {
  std::minstd_rand random(1 + 10 * rank + graph);
  std::vector<uint32_t> slots;
  for (int64_t slot = 0; slot < group.size * kCapacity && rank != 1; ++slot) {
    if (group.hosts[slot / kCapacity] != group.hosts[rank] &&
        (random() % 500 < 100 + 399U * graph)) {
      slots.insert(slots.end(), 1 + random() % 2, slot);
    }
  }
  return slots;
}

struct FarGraph {
  FarGraph(Exchange& exchange, int graph)
      : slots(far_slots(exchange.group(), exchange.group().rank, graph)),
        offsets{0, static_cast<int64_t>(slots.size())},
        plan(exchange, kCapacity, 1, {offsets.data(), slots.data()}) {
    for (int rank = 0; rank < exchange.group().size; ++rank) {
      const std::vector<uint32_t> needed = far_slots(exchange.group(), rank, graph);
      for (const uint32_t slot : needed) {
        needed_by_hosts.emplace(exchange.group().hosts[rank], slot);
      }
    }
  }

  std::vector<uint32_t> slots;
  std::vector<int64_t> offsets;
  cpu::FarPlan plan;
  std::set<std::pair<int32_t, uint32_t>> needed_by_hosts;
};

struct Rows {
  int round;
  int64_t words;
  int64_t stride;

  void write(std::byte* base, int64_t first_slot) const {
    for (int64_t row = 0; row < kCapacity; ++row) {
      auto* target = reinterpret_cast<uint32_t*>(base + row * stride);
      for (int64_t column = 0; column < stride / kWord; ++column) {
        target[column] = word_of(round, first_slot + row, column);
      }
    }
  }

  [[nodiscard]] bool hold(const std::byte* base, int64_t index, int64_t slot) const {
    const auto* row = reinterpret_cast<const uint32_t*>(base + index * stride);
    return row[0] == word_of(round, slot, 0) && row[words - 1] == word_of(round, slot, words - 1);
  }
};

int64_t count_wrong_rows(const mgg_group& group, Round& round, const FarGraph& graph,
                         const Rows& rows) {
  int64_t wrong = 0;
  round.wait_for_host();
  for (int64_t slot = 0; slot < group.size * kCapacity; ++slot) {
    if (group.hosts[slot / kCapacity] == group.hosts[group.rank]) {
      wrong += rows.hold(round.rows(), slot, slot) ? 0 : 1;
    }
  }
  round.poll();
  dawdle();
  for (size_t edge = 0; edge < graph.slots.size(); ++edge) {
    const int64_t index = graph.plan.sources()[edge];
    round.wait_for_far(index + 1);
    wrong += rows.hold(round.far_rows(), index, graph.slots[edge]) ? 0 : 1;
  }
  return wrong;
}

int64_t sum_over_ranks(mgg_group& group, int64_t mine) {
  std::vector<int64_t> all(group.size);
  group.all_gather(&mine, sizeof mine, all.data());
  return std::accumulate(all.begin(), all.end(), int64_t{0});
}

TEST(Exchange, DelayedRanksReadEachRoundsRowsAndEachRowTravelsOnce) {
  on_every_layout([](mgg_group& group) {
    Exchange exchange(group);
    const auto symmetric = cpu::create_symmetric(exchange, kCapacity, kMaxWords * kWord);
    const FarGraph sparse(exchange, 0);
    const FarGraph dense(exchange, 1);
    std::minstd_rand same_on_all_ranks(7);
    int64_t least_bytes = 0;
    for (int number = 0; number < 20; ++number) {
      const FarGraph& graph = number % 3 == 2 ? dense : sparse;
      const int64_t words = number == 8 || number == 9 ? kMaxWords : 1 + same_on_all_ranks() % 20;
      const Rows rows{number, words, (words + 7) / 8 * 8 * kWord};
      dawdle();
      Round round(*symmetric, &graph.plan, words * kWord, rows.stride);
      rows.write(round.mine(), group.rank * kCapacity);
      round.publish();
      ASSERT_EQ(count_wrong_rows(group, round, graph, rows), 0) << "round " << number;
      round.retire();
      least_bytes += static_cast<int64_t>(graph.needed_by_hosts.size()) * words * kWord;
    }
    EXPECT_EQ(sum_over_ranks(group, exchange.bytes_from_other_hosts()), least_bytes);
  });
}

TEST(Exchange, AllReduceGivesTheSumWithTheSameBitsEverywhere) {
  on_every_layout([](mgg_group& group) {
    Exchange exchange(group);
    const auto term = [](int rank, size_t index) { return 1.0F / (1 + (index * 7 + rank) % 1013); };
    for (const size_t count : {0, 1, 333, 150001, 2}) {
      std::vector<float> floats(count);
      for (size_t index = 0; index < count; ++index) {
        floats[index] = term(group.rank, index);
      }
      int32_t whole = -group.rank;
      double precise = 1 + 0x1p-40;
      dawdle();
      exchange.all_reduce({{&whole, 1, MGG_INT32},
                           {floats.data(), static_cast<int64_t>(count), MGG_FLOAT32},
                           {&precise, 1, MGG_FLOAT64}});
      ASSERT_EQ(whole, -group.size * (group.size - 1) / 2);
      ASSERT_EQ(precise, group.size * (1 + 0x1p-40));
      for (size_t index = 0; index < count; ++index) {
        double expected = 0;
        for (int rank = 0; rank < group.size; ++rank) {
          expected += term(rank, index);
        }
        ASSERT_NEAR(floats[index], expected, 1e-6 * expected);
      }
      std::vector<float> of_rank_0 = floats;
      group.broadcast(of_rank_0.data(), count * sizeof(float), 0);
      ASSERT_TRUE(floats == of_rank_0);
    }
  });
}

TEST(Exchange, AllToAllDeliversEveryBlock) {
  on_every_layout([](mgg_group& group) {
    Exchange exchange(group);
    const auto symmetric = cpu::create_symmetric(exchange, kCapacity, kWord);
    std::minstd_rand same_on_all_ranks(3);
    for (int number = 0; number < 5; ++number) {
      std::vector<int64_t> counts(group.size * group.size);
      std::generate(counts.begin(), counts.end(), [&] { return same_on_all_ranks() % 4 * 100; });
      std::vector<uint64_t> padded_send;
      std::vector<uint32_t> expected;
      for (int peer = 0; peer < group.size; ++peer) {
        for (int64_t row = 0; row < counts[group.rank * group.size + peer]; ++row) {
          padded_send.push_back(word_of(number, 10 * group.rank + peer, row));
        }
        for (int64_t row = 0; row < counts[peer * group.size + group.rank]; ++row) {
          expected.push_back(word_of(number, 10 * peer + group.rank, row));
        }
      }
      std::vector<uint32_t> received(expected.size());
      dawdle();
      exchange.all_to_all(*symmetric, counts.data(), kWord, padded_send.data(), sizeof(uint64_t),
                          received.data(), kWord);
      ASSERT_TRUE(received == expected);
    }
  });
}

TEST(Threads, AnAbortEndsAWaitForRows) {
  on_threads(2, [](mgg_group& group) {
    Exchange exchange(group);
    const auto symmetric = cpu::create_symmetric(exchange, 1, kWord);
    if (group.rank == 1) {
      mgg_group_abort(&group, 1);
      return;
    }
    Round round(*symmetric, nullptr, kWord, kWord);
    round.publish();
    EXPECT_EQ(attempt([&] { round.wait_for_host(); }).status, MGG_COMMUNICATION_FAILED);
  });
}

}  // namespace
}  // namespace mgg::test
