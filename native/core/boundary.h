// What every function of the C interface goes through.
#pragma once

#include <string>
#include <utility>

#include "core/arguments.h"
#include "core/backend.h"
#include "core/failure.h"

namespace mgg {

// Keeps the message for mgg_last_error. That of a bad argument also names the function.
mgg_status report(const char* function, Outcome outcome) noexcept;

// Keeps a text until this thread's next one.
const char* keep_text(std::string text);

template <typename Body>
mgg_status guard(const char* function, Body&& body) noexcept {
  Outcome outcome = attempt(std::forward<Body>(body));
  return outcome.status == MGG_OK ? MGG_OK : report(function, std::move(outcome));
}

// Checks the handle, and readies the context for the calling thread.
mgg_context& enter(mgg_context* context);

// Runs an operation whose arguments are a struct, once `check` has accepted them.
template <typename Args, typename Check>
mgg_status run(const char* function, mgg_context* context, const Args* given,
               void (mgg_context::*operation)(const Args&), Check check) {
  return guard(function, [&] {
    const Args args = read_struct(given, "args");
    check(Operands(enter(context)), args);
    (context->*operation)(args);
  });
}

template <typename Object>
void destroy(mgg_context& context, Object* object) noexcept {
  // A device that has failed must not keep the host's memory from being freed.
  attempt([&] { context.make_current(); });
  delete object;
}

}  // namespace mgg
