#include "settings.h"

#include <algorithm>
#include <cstdlib>

#include "device.h"

namespace emulator::settings {
namespace {

int64_t read(const char* name, int64_t otherwise) {
  const char* text = std::getenv(name);
  return text == nullptr || *text == '\0' ? otherwise : std::strtoll(text, nullptr, 10);
}

}  // namespace

uint64_t seed() { return static_cast<uint64_t>(read("MGG_EMULATOR_SEED", 1)); }

int devices() {
  const int64_t count = read("MGG_EMULATOR_DEVICES", kMaxDevices);
  return static_cast<int>(std::clamp<int64_t>(count, 0, kMaxDevices));
}

bool peers_are_mapped(int first, int second) {
  const int64_t island = std::max<int64_t>(read("MGG_EMULATOR_ISLAND", kMaxDevices), 1);
  return first / island == second / island;
}

bool peer_async_copy_is_broken() { return read("MGG_EMULATOR_BREAK_PEER_COPY", 0) != 0; }

std::chrono::seconds timeout() { return std::chrono::seconds(read("MGG_EMULATOR_TIMEOUT", 120)); }

}  // namespace emulator::settings
