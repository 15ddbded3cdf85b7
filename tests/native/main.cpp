// One suite of operation tests for every back end, through the C interface alone.
#include <gtest/gtest.h>

#include <cstdlib>
#include <exception>
#include <iostream>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/rank.h"
#include "support/session.h"

namespace {

using mgg::testing::session;

constexpr const char* kUsage =
    "usage: [mpirun -np N] mgg_native_tests [--backend=cpu|cuda|cuda-emulator]\n"
    "         [--variant=INSTRUCTION_SET|FETCH] [--cases=N] [--seed=N] [--gtest_...]\n";

void read_option(const std::string& argument) {
  const size_t equals = argument.find('=');
  const std::string name = argument.substr(0, equals);
  const std::string value = argument.substr(equals + 1);
  if (name == "--backend") {
    session().backend = value;
  } else if (name == "--variant") {
    session().only_variant = value;
  } else if (name == "--cases") {
    session().cases = std::stoi(value);
  } else if (name == "--seed") {
    session().seed = std::stoull(value);
  } else if (name.rfind("--gtest_", 0) != 0) {
    throw std::runtime_error("unknown option " + argument);
  }
}

// Returns this process's rank.
int join_mpi_job_if_any() {
  if (std::getenv("PMIX_RANK") == nullptr && std::getenv("PMI_RANK") == nullptr) {
    return 0;
  }
  auto info = mgg::testing::sized<mgg_group_info>();
  if (mgg_group_create_mpi(&session().mpi_group) != MGG_OK ||
      mgg_group_get_info(session().mpi_group, &info) != MGG_OK) {
    throw std::runtime_error(mgg_last_error());
  }
  return info.rank;
}

// Keeps all ranks but the first quiet until something fails.
class FailurePrinter : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& result) override {
    if (result.failed()) {
      std::cerr << result;
    }
  }
};

}  // namespace

int main(int argc, char** argv) {
  int rank = 0;
  try {
    for (const std::string& argument : std::vector<std::string>(argv + 1, argv + argc)) {
      read_option(argument);
    }
    rank = join_mpi_job_if_any();
    testing::InitGoogleTest(&argc, argv);
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n' << kUsage;
    return 2;
  }
  if (rank != 0) {
    auto& listeners = testing::UnitTest::GetInstance()->listeners();
    delete listeners.Release(listeners.default_result_printer());
    listeners.Append(new FailurePrinter);
  }

  const int status = RUN_ALL_TESTS();
  if (session().mpi_group != nullptr) {
    mgg_group_destroy(session().mpi_group);
    return mgg_mpi_finalize() == MGG_OK ? status : 1;
  }
  return status;
}
