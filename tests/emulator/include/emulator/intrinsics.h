// The types and functions that device code has without including anything.
#pragma once

#include <emulator/kernel.h>
#include <math.h>

namespace emulator {

// Reads like a member, but calls the model, which spares the check of a load.
template <Builtin kBuiltin, int kAxis>
struct Coordinate {
  operator unsigned() const { return coordinate(kBuiltin, kAxis); }
};

template <Builtin kBuiltin>
struct Coordinates {
  static constexpr Coordinate<kBuiltin, 0> x{};
  static constexpr Coordinate<kBuiltin, 1> y{};
  static constexpr Coordinate<kBuiltin, 2> z{};
};

}  // namespace emulator

constexpr emulator::Coordinates<emulator::Builtin::kThreadIndex> threadIdx;
constexpr emulator::Coordinates<emulator::Builtin::kBlockIndex> blockIdx;
constexpr emulator::Coordinates<emulator::Builtin::kBlockExtent> blockDim;
constexpr emulator::Coordinates<emulator::Builtin::kGridExtent> gridDim;

struct alignas(8) float2 {
  float x, y;
};

struct alignas(16) float4 {
  float x, y, z, w;
};

struct alignas(16) uint4 {
  unsigned x, y, z, w;
};

inline float2 make_float2(float x, float y) { return {x, y}; }
inline float4 make_float4(float x, float y, float z, float w) { return {x, y, z, w}; }
inline uint4 make_uint4(unsigned x, unsigned y, unsigned z, unsigned w) { return {x, y, z, w}; }

inline unsigned __float_as_uint(float value) { return __builtin_bit_cast(unsigned, value); }
inline float __uint_as_float(unsigned bits) { return __builtin_bit_cast(float, bits); }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline unsigned __umulhi(unsigned left, unsigned right) { return uint64_t{left} * right >> 32U; }

inline void __syncthreads(const char* file = __builtin_FILE(), int line = __builtin_LINE()) {
  emulator::block_barrier(false, file, line);
}

inline int __syncthreads_or(int vote, const char* file = __builtin_FILE(),
                            int line = __builtin_LINE()) {
  return emulator::block_barrier(vote != 0, file, line);
}

inline void __syncwarp(unsigned mask = 0xFFFFFFFFU) {
  emulator::warp_operation(emulator::WarpOperation::kSync, mask, 0, 0);
}

inline unsigned __ballot_sync(unsigned mask, int vote) {
  return emulator::warp_operation(emulator::WarpOperation::kBallot, mask, vote != 0 ? 1 : 0, 0);
}

template <typename Word>
Word __shfl_xor_sync(unsigned mask, Word value, int lane_bits) {
  const uint32_t result = emulator::warp_operation(emulator::WarpOperation::kShuffle, mask,
                                                   __builtin_bit_cast(uint32_t, value), lane_bits);
  return __builtin_bit_cast(Word, result);
}

inline float atomicAdd(float* address, float value) { return emulator::atomic_add(address, value); }

template <typename Value>
Value __ldg(const Value* address) {
  emulator::check_read_only(address, sizeof(Value));
  return *address;
}

template <typename Value>
Value __ldcg(const Value* address) {
  return *address;
}
