// Settings from the environment.
#pragma once

#include <charconv>
#include <cstdlib>
#include <string>

#include "core/error.h"

namespace mgg {

// Empty if it is not set.
inline std::string setting(const char* name) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): we never set any.
  return text == nullptr ? "" : text;
}

inline int whole_number_setting(const char* name, int fallback) {
  const std::string text = setting(name);
  if (text.empty()) {
    return fallback;
  }
  int value = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, value);
  if (parsed.ec != std::errc() || parsed.ptr != end || value < 0) {
    throw Error(MGG_INVALID_ARGUMENT,
                std::string(name) + " is '" + text + "', but must be a whole number from 0");
  }
  return value;
}

}  // namespace mgg
