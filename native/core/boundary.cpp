#include "core/boundary.h"

#include "core/arguments.h"

namespace mgg {
namespace {

thread_local std::string last_error;
thread_local std::string last_text;

}  // namespace

mgg_status report(const char* function, Outcome outcome) noexcept {
  if (outcome.status == MGG_INVALID_ARGUMENT) {
    attempt([&] { outcome.message = std::string(function) + ": " + outcome.message; });
  }
  last_error = std::move(outcome.message);
  return outcome.status;
}

const char* keep_text(std::string text) {
  last_text = std::move(text);
  return last_text.c_str();
}

mgg_context& enter(mgg_context* context) {
  required(context, "context").make_current();
  return *context;
}

}  // namespace mgg

int32_t mgg_interface_version(void) { return MGG_INTERFACE_VERSION; }

const char* mgg_last_error(void) { return mgg::last_error.c_str(); }
