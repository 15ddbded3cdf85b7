// Runs a test's body on several ranks: on threads, or with --mpi on the processes of the job.
#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <functional>
#include <string>

#include "core/group.h"

namespace mgg::test {

using Body = std::function<void(mgg_group&)>;

void on_threads(int ranks, const Body& body);
void on_mpi(const Body& body);

// Calls `body` for several ways of spreading ranks over hosts.
void on_every_layout(const Body& body);

// Sleeps now and then, differently on every rank.
void dawdle();

class ScopedSetting {
 public:
  ScopedSetting(const char* name, const std::string& value) : name_(name) {
    setenv(name, value.c_str(), 1);
  }
  ~ScopedSetting() { unsetenv(name_); }

 private:
  const char* name_;
};

inline testing::AssertionResult failed_with(mgg_status status, mgg_status expected,
                                            const std::string& words) {
  const std::string message = mgg_last_error();
  return testing::AssertionResult(status == expected && message.find(words) != std::string::npos)
         << "status " << status << ", message: " << message;
}

}  // namespace mgg::test
