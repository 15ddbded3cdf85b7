#include "support/fixtures.h"

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <exception>
#include <string>
#include <thread>
#include <vector>

namespace mgg::testing {
namespace {

constexpr int64_t kSymmetricBytes = int64_t{128} << 20U;
constexpr size_t kAll = SIZE_MAX;

std::string describe(const Layout& layout, const Rank& rank) {
  return "rank " + std::to_string(rank.index()) + " of " + std::to_string(rank.count()) + ", " +
         std::to_string(layout.hosts) + " host(s), " + std::to_string(layout.threads) +
         " thread(s)" + (layout.deterministic ? ", deterministic" : "");
}

std::vector<Layout> collective_layouts(const Variant& variant) {
  if (session().mpi_group != nullptr) {
    return {{1, 2, false}, {1, 1, true}};
  }
  if (session().on_cpu()) {
    return {{1, 1, false}, {1, 3, true},     {2, 2, false},  {3, 1, true},
            {4, 1, false}, {2, 2, false, 2}, {4, 1, true, 2}};
  }
  if (variant.fetch == MGG_FETCH_AUTO) {
    return {{1, 1, false}, {1, 1, true}, {4, 1, false}};
  }
  return {{2, 1, false}, {3, 1, true}};
}

uint64_t first_seed(const Layout& layout) {
  uint64_t seed = case_seed();
  for (const int number : {layout.ranks, layout.threads, layout.hosts, int{layout.deterministic}}) {
    seed = random::mix(seed + number);
  }
  return seed;
}

void run_cases(const Variant& variant, const std::vector<Layout>& layouts, const Case& body) {
  const int64_t cases = session().cases > 0 ? session().cases : by_speed(12, 3);
  for (const Layout& layout : layouts) {
    run_on_ranks(variant, layout, [&](Rank& rank) {
      Draws seeds(first_seed(layout));
      for (int64_t number = 0; number < cases; ++number) {
        SCOPED_TRACE("case " + std::to_string(number));
        Draws draws(seeds.bits());
        body(rank, draws);
        rank.release();
      }
    });
  }
}

auto first_variants(size_t most) {
  auto variants = session().variants();
  variants.resize(std::min(variants.size(), most));
  return ::testing::ValuesIn(variants);
}

// Addressing is the same under every instruction set, but not with every fetch method.
size_t variants_of_large_tests() {
  if (session().emulated()) {
    return 0;
  }
  return session().on_cpu() ? 1 : kAll;
}

std::string test_name(const ::testing::TestParamInfo<Variant>& info) {
  std::string name = info.param.name;
  std::replace_if(
      name.begin(), name.end(), [](unsigned char letter) { return std::isalnum(letter) == 0; },
      '_');
  return name;
}

}  // namespace

uint64_t case_seed() {
  uint64_t seed = session().seed;
  const std::string name = ::testing::UnitTest::GetInstance()->current_test_info()->name();
  for (const char letter : name) {
    seed = random::mix(seed + letter);
  }
  return seed;
}

void run_on_ranks(const Variant& variant, const Layout& layout,
                  const std::function<void(Rank&)>& body) {
  if (session().on_cpu()) {
    setenv("MGG_CPU_ISA", variant.name.c_str(), 1);
  }
  const auto run = [&](mgg_group* group) {
    auto options = sized<mgg_context_options>();
    options.backend = session().backend.c_str();
    options.group = group;
    options.threads = layout.threads;
    options.deterministic = layout.deterministic ? 1 : 0;
    options.fetch = variant.fetch;
    options.symmetric_bytes = kSymmetricBytes;
    try {
      Rank rank(options);
      SCOPED_TRACE(describe(layout, rank));
      body(rank);
      rank.check(mgg_synchronize(rank.context()));
    } catch (const std::exception& error) {
      ADD_FAILURE() << error.what();
    }
  };
  if (session().mpi_group != nullptr) {
    run(session().mpi_group);
    return;
  }

  std::vector<mgg_group*> members(layout.ranks);
  const int ranks_per_host = (layout.ranks + layout.hosts - 1) / layout.hosts;
  setenv("MGG_RANKS_PER_HOST", std::to_string(ranks_per_host).c_str(), 1);
  ASSERT_EQ(mgg_group_create_threads(layout.ranks, members.data()), MGG_OK) << mgg_last_error();
  std::vector<std::thread> threads;
  threads.reserve(members.size());
  for (mgg_group* member : members) {
    threads.emplace_back(run, member);
  }
  for (std::thread& thread : threads) {
    thread.join();
  }
  std::for_each(members.begin(), members.end(), mgg_group_destroy);
}

void Collective::on_each_layout(const std::function<void(Rank&)>& body) {
  for (const Layout& layout : collective_layouts(GetParam())) {
    run_on_ranks(GetParam(), layout, body);
  }
}

void Collective::for_each_case(const Case& body) {
  run_cases(GetParam(), collective_layouts(GetParam()), body);
}

void Local::on_one_rank(const std::function<void(Rank&)>& body) {
  run_on_ranks(GetParam(), {1, 2}, body);
}

void Local::for_each_case(const Case& body) {
  run_cases(GetParam(), {{1, 1, false}, {1, 2, false}, {1, 3, true}}, body);
}

INSTANTIATE_TEST_SUITE_P(, Collective, first_variants(kAll), test_name);
INSTANTIATE_TEST_SUITE_P(, Local, first_variants(session().on_cpu() ? kAll : 1), test_name);
INSTANTIATE_TEST_SUITE_P(, Large, first_variants(variants_of_large_tests()), test_name);
INSTANTIATE_TEST_SUITE_P(, Arguments, first_variants(session().mpi_group != nullptr ? 0 : 1),
                         test_name);
GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(Large);
GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(Arguments);

}  // namespace mgg::testing
