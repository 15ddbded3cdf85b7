#include "job.h"

#include <algorithm>
#include <chrono>
#include <random>
#include <thread>
#include <vector>

#include "core/failure.h"

namespace mgg::test {
namespace {

bool mpi_job = false;

// A rank that stops early must not leave the others waiting.
void run_rank(mgg_group* group, const Body& body) {
  const Outcome outcome = attempt([&] { body(*group); });
  EXPECT_EQ(outcome.status, MGG_OK) << outcome.message;
  if (testing::Test::HasFailure()) {
    mgg_group_abort(group, 1);
  }
  mgg_group_destroy(group);
}

}  // namespace

void on_threads(int ranks, const Body& body) {
  std::vector<mgg_group*> members(ranks);
  ASSERT_EQ(mgg_group_create_threads(ranks, members.data()), MGG_OK) << mgg_last_error();
  std::vector<std::thread> threads;
  threads.reserve(ranks);
  for (mgg_group* member : members) {
    threads.emplace_back(run_rank, member, body);
  }
  for (std::thread& thread : threads) {
    thread.join();
  }
}

void on_mpi(const Body& body) {
  mgg_group* group = nullptr;
  ASSERT_EQ(mgg_group_create_mpi(&group), MGG_OK) << mgg_last_error();
  // Not the thread that started MPI, as under .NET.
  std::thread(run_rank, group, body).join();
}

void on_every_layout(const Body& body) {
  for (const int ranks_per_host : {0, 1, 2}) {
    const ScopedSetting layout("MGG_RANKS_PER_HOST", std::to_string(ranks_per_host));
    if (mpi_job) {
      on_mpi(body);
      continue;
    }
    for (const int ranks : {1, 2, 5}) {
      on_threads(ranks, body);
    }
  }
}

void dawdle() {
  thread_local std::minstd_rand random(std::random_device{}());
  if (random() % 4 == 0) {
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 2000));
  }
}

}  // namespace mgg::test

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  mgg::test::mpi_job = std::find(argv, argv + argc, std::string("--mpi")) != argv + argc;
  const int status = RUN_ALL_TESTS();
  return mgg_mpi_finalize() == MGG_OK ? status : 1;
}
