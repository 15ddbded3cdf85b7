// The limits of compute capability 8.0.
#pragma once

#include <cstddef>

namespace emulator::a100 {

constexpr int kWarpLanes = 32;
constexpr int kBlockThreads = 1024;
constexpr int kBlockDepth = 64;
constexpr int kGridWidth = 2147483647;
constexpr int kGridHeight = 65535;
constexpr int kProcessorThreads = 2048;
constexpr size_t kParameterBytes = 4096;
constexpr size_t kSharedBytes = size_t{48} << 10U;
constexpr size_t kSharedBytesOptIn = size_t{163} << 10U;
constexpr size_t kProcessorSharedBytes = size_t{164} << 10U;

}  // namespace emulator::a100
