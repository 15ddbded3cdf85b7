#pragma once

#include <gtest/gtest.h>

#include <functional>

#include "support/draws.h"
#include "support/rank.h"
#include "support/session.h"

namespace mgg::testing {

// Under mpirun, the job decides ranks and hosts instead.
struct Layout {
  int ranks = 1;
  int threads = 1;
  bool deterministic = false;
  int hosts = 1;
};

using Case = std::function<void(Rank&, Draws&)>;

// Runs `body` on every rank. The ranks wait for each other, so it must not return early on some.
void run_on_ranks(const Variant& variant, const Layout& layout,
                  const std::function<void(Rank&)>& body);

// Differs between tests and variants, and does not depend on which others run.
uint64_t case_seed();

// The emulator is thousands of times slower than a processor.
inline int64_t by_speed(int64_t native, int64_t emulated) {
  return session().emulated() ? emulated : native;
}

// For operations that cross ranks. Runs once per instruction set or fetch method.
class Collective : public ::testing::TestWithParam<Variant> {
 protected:
  static void on_each_layout(const std::function<void(Rank&)>& body);
  // Random cases, on 1 to 4 ranks.
  static void for_each_case(const Case& body);
};

// For operations within a rank. Runs once per instruction set.
class Local : public ::testing::TestWithParam<Variant> {
 protected:
  static void on_one_rank(const std::function<void(Rank&)>& body);
  // Random cases, with one thread and with several.
  static void for_each_case(const Case& body);
};

// For inputs that are too large to emulate.
class Large : public Local {};

// For the C boundary, on one rank without MPI.
class Arguments : public Local {};

}  // namespace mgg::testing
