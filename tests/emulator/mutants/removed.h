#pragma once

#include <cstdlib>
#include <cstring>

// Whether this run leaves out the statement called `name`. Not checked, because kernels call it.
__attribute__((no_sanitize("thread"), noinline)) inline bool is_removed(const char* name) {
  const char* chosen = std::getenv("MGG_EMULATOR_REMOVE");
  return chosen != nullptr && std::strcmp(chosen, name) == 0;
}
