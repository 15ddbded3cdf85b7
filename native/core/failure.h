// Turns exceptions into statuses, and makes a step fail on all ranks or on none.
#pragma once

#include <cstdint>
#include <exception>
#include <new>
#include <string>
#include <utility>
#include <vector>

#include "core/error.h"
#include "core/group.h"

namespace mgg {

struct Outcome {
  mgg_status status = MGG_OK;
  std::string message;
};

template <typename Step>
Outcome attempt(Step&& step) noexcept {
  try {
    std::forward<Step>(step)();
    return {};
  } catch (const Error& error) {
    return {error.status(), error.what()};
  } catch (const std::bad_alloc&) {
    return {MGG_OUT_OF_MEMORY, "out of memory"};
  } catch (const std::exception& error) {
    return {MGG_INTERNAL_ERROR, error.what()};
  } catch (...) {
    return {MGG_INTERNAL_ERROR, "unknown error"};
  }
}

// Collective. Runs `step`, which must make no collective call. If it throws on any rank, every
// rank throws the error of the first such rank, which the message names unless all failed.
template <typename Step>
void on_all_ranks_or_none(mgg_group& group, Step&& step) {
  struct Summary {
    int64_t status;
    int64_t message_bytes;
  };
  Outcome outcome = attempt(std::forward<Step>(step));
  const Summary mine{outcome.status, static_cast<int64_t>(outcome.message.size())};
  std::vector<Summary> all(group.size);
  group.all_gather(&mine, sizeof mine, all.data());

  int first = 0;
  int failures = 0;
  for (int rank = group.size - 1; rank >= 0; --rank) {
    if (all[rank].status != MGG_OK) {
      first = rank;
      ++failures;
    }
  }
  if (failures == 0) {
    return;
  }
  outcome.message.resize(all[first].message_bytes);
  group.broadcast(outcome.message.data(), all[first].message_bytes, first);
  const std::string where = failures == group.size ? "" : "rank " + std::to_string(first) + ": ";
  throw Error(static_cast<mgg_status>(all[first].status), where + outcome.message);
}

}  // namespace mgg
