#include <chrono>
#include <ctime>
#include <numeric>
#include <thread>
#include <vector>

#include "core/failure.h"
#include "core/hosts.h"
#include "core/pages.h"
#include "job.h"

namespace mgg::test {
namespace {

TEST(Group, BroadcastsAndGathers) {
  on_every_layout([](mgg_group& group) {
    int value = 100 + group.rank;
    std::vector<int> all(group.size);
    ASSERT_EQ(mgg_group_all_gather(&group, &value, sizeof value, all.data()), MGG_OK);
    std::vector<int> expected(group.size);
    std::iota(expected.begin(), expected.end(), 100);
    EXPECT_EQ(all, expected);
    ASSERT_EQ(mgg_group_broadcast(&group, &value, sizeof value, group.size - 1), MGG_OK);
    EXPECT_EQ(value, expected.back());
  });
}

TEST(Group, TradesBlocksOfAnySize) {
  on_every_layout([](mgg_group& group) {
    const auto block = [](int from, int to) {
      return std::string((from + 2 * to) % 3 * 40000, static_cast<char>(10 * from + to));
    };
    std::string send;
    std::string expected;
    std::vector<int64_t> send_bytes;
    std::vector<int64_t> receive_bytes;
    for (int peer = 0; peer < group.size; ++peer) {
      send += block(group.rank, peer);
      expected += block(peer, group.rank);
      send_bytes.push_back(block(group.rank, peer).size());
      receive_bytes.push_back(block(peer, group.rank).size());
    }
    std::string received(expected.size(), '?');
    group.all_to_all(send.data(), send_bytes.data(), received.data(), receive_bytes.data());
    EXPECT_TRUE(received == expected);
  });
}

TEST(Group, WindowsAreZeroedAndSharedWithinAHostOnly) {
  on_every_layout([](mgg_group& group) {
    const auto window = group.allocate_shared(3 * kHugePageBytes + group.size);
    std::byte* marks = window->data() + 3 * kHugePageBytes;
    marks[group.rank] = std::byte{1};
    group.barrier();
    for (int peer = 0; peer < group.size; ++peer) {
      EXPECT_EQ(marks[peer] == std::byte{1}, group.hosts[peer] == group.hosts[group.rank]);
    }
  });
}

TEST(Group, AWindowThatOneHostCannotHaveFailsEverywhereWithItsSize) {
  on_every_layout([](mgg_group& group) {
    const bool greedy = group.hosts[group.rank] == group.hosts.back();
    const Outcome outcome = attempt([&] { group.allocate_shared(greedy ? int64_t{1} << 55 : 1); });
    EXPECT_EQ(outcome.status, MGG_OUT_OF_MEMORY);
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "36028797019 MB", outcome.message);
  });
}

TEST(Group, OneRanksFailureReachesAll) {
  on_every_layout([](mgg_group& group) {
    const Outcome outcome = attempt([&] {
      on_all_ranks_or_none(group, [&] {
        if (group.rank == 1) {
          throw Error(MGG_DEVICE_FAILED, "too hot");
        }
      });
    });
    EXPECT_EQ(outcome.status, group.size == 1 ? MGG_OK : MGG_DEVICE_FAILED);
    EXPECT_EQ(outcome.message, group.size == 1 ? "" : "rank 1: too hot");
  });
}

TEST(Threads, HostsAreNumberedByTheirFirstRanks) {
  on_threads(1, [](mgg_group& group) {
    group.rank = 3;
    place_on_hosts(group, {"z", "a", "z", "a", "z"}, 2);
    EXPECT_EQ(group.hosts, (std::vector<int32_t>{0, 1, 0, 1, 2}));
    EXPECT_EQ(group.host_rank, 1);
    EXPECT_EQ(group.host_size, 2);
    group.rank = 0;
  });
}

TEST(Threads, AnAbortFailsWaitingAndLaterCalls) {
  on_threads(3, [](mgg_group& group) {
    if (group.rank == 2) {
      dawdle();
      mgg_group_abort(&group, 1);
    }
    for (int call = 0; call < 2; ++call) {
      EXPECT_TRUE(
          failed_with(mgg_group_barrier(&group), MGG_COMMUNICATION_FAILED, "rank 2 has aborted"));
    }
  });
}

TEST(Threads, NobodyWaitsForARankThatHasLeft) {
  on_threads(2, [](mgg_group& group) {
    if (group.rank == 0) {
      EXPECT_TRUE(failed_with(mgg_group_barrier(&group), MGG_COMMUNICATION_FAILED, "has left"));
    }
  });
}

TEST(Mpi, ASlowPeerIsNotDeadAndWaitingForItLeavesTheCoreFree) {
  const ScopedSetting timeout("MGG_TIMEOUT", "1");
  on_mpi([](mgg_group& group) {
    const std::clock_t start = std::clock();
    if (group.rank == 1) {
      std::this_thread::sleep_for(std::chrono::seconds(2));
    }
    EXPECT_EQ(mgg_group_barrier(&group), MGG_OK) << mgg_last_error();
    EXPECT_LT(std::clock() - start, CLOCKS_PER_SEC / 2);
  });
}

TEST(Mpi, ABadTimeoutIsRefusedByName) {
  const ScopedSetting timeout("MGG_TIMEOUT", "soon");
  mgg_group* group = nullptr;
  EXPECT_TRUE(failed_with(mgg_group_create_mpi(&group), MGG_INVALID_ARGUMENT, "MGG_TIMEOUT"));
}

TEST(Huge, AMessageMayPassTwoGibibytes) {
  on_mpi([](mgg_group& group) {
    constexpr int64_t kBytes = (int64_t{1} << 31) + 5;
    const Pages block(kBytes);
    const std::vector<int64_t> marked{0, (int64_t{1} << 30) + 1, kBytes - 1};
    std::vector<int64_t> send_bytes(group.size);
    std::vector<int64_t> receive_bytes(group.size);
    if (group.rank == 0) {
      send_bytes[1] = kBytes;
      for (const int64_t place : marked) {
        block.data()[place] = std::byte{7};
      }
    } else if (group.rank == 1) {
      receive_bytes[0] = kBytes;
    }
    group.all_to_all(block.data(), send_bytes.data(), block.data(), receive_bytes.data());
    for (const int64_t place : marked) {
      EXPECT_EQ(block.data()[place] == std::byte{7}, group.rank < 2);
    }
  });
}

// GoogleTest runs suites in the order of their first tests, and this one ends MPI.
TEST(Last, MpiMayEndBeforeAGroupDoes) {
  const ScopedSetting quick_heartbeat("MGG_TIMEOUT", "1");
  mgg_group* group = nullptr;
  ASSERT_EQ(mgg_group_create_mpi(&group), MGG_OK) << mgg_last_error();
  ASSERT_EQ(mgg_mpi_finalize(), MGG_OK) << mgg_last_error();
  std::this_thread::sleep_for(std::chrono::milliseconds(300));
  EXPECT_TRUE(failed_with(mgg_group_barrier(group), MGG_COMMUNICATION_FAILED, "finalised"));
  mgg_group_destroy(group);
  EXPECT_TRUE(failed_with(mgg_group_create_mpi(&group), MGG_UNAVAILABLE, "cannot start again"));
}

}  // namespace
}  // namespace mgg::test
