// The MGG_EMULATOR_* variables. Each is read when it is needed, so a test may change it.
#pragma once

#include <chrono>
#include <cstdint>

namespace emulator::settings {

uint64_t seed();
int devices();
bool peers_are_mapped(int first, int second);
bool peer_async_copy_is_broken();
std::chrono::seconds timeout();

}  // namespace emulator::settings
