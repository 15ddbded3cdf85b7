// The counter-based generator of all back ends. A draw depends on what it is for, never on which
// rank, thread or device makes it.
#pragma once

#include <cstdint>

#if defined(__CUDACC__)
#define MGG_HOST_DEVICE __host__ __device__
#else
#define MGG_HOST_DEVICE
#endif

namespace mgg::random {

constexpr uint64_t kGolden64 = 0x9E3779B97F4A7C15ULL;
constexpr uint32_t kGolden32 = 0x9E3779B9U;
constexpr uint32_t kFirstMultiplier = 0x7FEB352DU;
constexpr uint32_t kSecondMultiplier = 0x846CA68BU;

// SplitMix64's finaliser.
MGG_HOST_DEVICE inline uint64_t mix(uint64_t x) {
  x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9ULL;
  x = (x ^ (x >> 27U)) * 0x94D049BB133111EBULL;
  return x ^ (x >> 31U);
}

MGG_HOST_DEVICE inline uint64_t node_key(uint64_t key, uint32_t node) {
  return mix(key + kGolden64 * (uint64_t{node} + 1));
}

// edge_key, from the target's node_key.
MGG_HOST_DEVICE inline uint64_t in_edge_key(uint64_t target_key, uint32_t source, uint32_t repeat) {
  return mix(target_key + kGolden64 * ((uint64_t{repeat} << 32U) | source));
}

// `repeat` counts the equal edges before this one. An implied self-loop is repeat 0.
MGG_HOST_DEVICE inline uint64_t edge_key(uint64_t key, uint32_t source, uint32_t target,
                                         uint32_t repeat) {
  return in_edge_key(node_key(key, target), source, repeat);
}

// The draw for a node's column or an edge's head. All 32-bit, so that it vectorises.
MGG_HOST_DEVICE inline uint32_t element_bits(uint64_t owner_key, uint32_t index) {
  uint32_t x = static_cast<uint32_t>(owner_key) + kGolden32 * index;
  x = (x ^ (x >> 16U)) * kFirstMultiplier;
  x ^= static_cast<uint32_t>(owner_key >> 32U);
  x = (x ^ (x >> 15U)) * kSecondMultiplier;
  return x ^ (x >> 16U);
}

// An element survives dropout if its bits are at least this. `probability` is below 1.
MGG_HOST_DEVICE inline uint32_t dropout_threshold(float probability) {
  return static_cast<uint32_t>(static_cast<double>(probability) * 4294967296.0);
}

}  // namespace mgg::random
