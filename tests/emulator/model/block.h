// The block that is running. A process runs one block at a time, with a fiber for each thread.
#pragma once

#include <emulator/kernel.h>

#include <array>
#include <cstdint>
#include <vector>

#include "a100.h"
#include "device.h"
#include "fiber.h"

namespace emulator {

constexpr unsigned kAllLanes = 0xFFFFFFFFU;

struct Copy {
  void* destination = nullptr;
  const void* source = nullptr;
  size_t bytes = 0;
};

struct AsyncCopy : Copy {
  size_t group = 0;
};

struct Get : Copy {
  int pe = 0;
  int thread = 0;
  uint64_t time = 0;
};

struct Thread {
  Fiber fiber;
  int id = 0;
  uint3 index{};

  // The warp operation that it waits in.
  WarpOperation operation = WarpOperation::kSync;
  unsigned mask = 0;
  int source_lane = 0;
  uint32_t value = 0;
  uint32_t result = 0;

  Get proposed_get;
  std::vector<AsyncCopy> async_copies;
  size_t committed_groups = 0;

  [[nodiscard]] int warp() const { return id / a100::kWarpLanes; }
  [[nodiscard]] int lane() const { return id % a100::kWarpLanes; }
};

struct Warp {
  // A bit for each lane.
  unsigned ready = 0;
  unsigned waiting = 0;
  unsigned exited = 0;

  // Accesses made before these times are ordered before what follows: those of all lanes, and, at
  // [a][b], those of lane b as lane a sees them.
  uint64_t synchronized = 0;
  std::array<std::array<uint64_t, a100::kWarpLanes>, a100::kWarpLanes> seen{};
};

struct Block {
  Device* device = nullptr;
  const Launch* launch = nullptr;
  uint3 index{};
  int size = 0;
  bool peer_copy_is_broken = false;
  unsigned accesses = 0;
  Thread* current = nullptr;
  const void* code_address = nullptr;  // of the current thread's last access

  // The clock ticks whenever threads synchronise.
  uint64_t clock = 0;
  uint64_t launch_began = 0;
  uint64_t began = 0;
  uint64_t synchronized = 0;

  std::vector<Get> pending_gets;
  std::array<Warp, a100::kBlockThreads / a100::kWarpLanes> warps;
  std::array<Thread, a100::kBlockThreads> threads;

  // Whether what `thread` did at `time` happens before what the current thread does now.
  [[nodiscard]] bool is_ordered(uint64_t time, int thread) const {
    if (time < began) {
      return time < launch_began;
    }
    if (thread == current->id || time < synchronized) {
      return true;
    }
    const Warp& warp = warps[current->warp()];
    return thread / a100::kWarpLanes == current->warp() &&
           (time < warp.synchronized ||
            time < warp.seen[current->lane()][thread % a100::kWarpLanes]);
  }
};

extern Block block;

// Runs the blocks in a random order.
void run_grid(Device& device, const Launch& launch);

// Lets other threads run. The current one resumes only once it is ready.
void run_others();
void make_ready(int warp, unsigned lanes);
void preempt();

// barriers.cpp: what the scheduler tells it and asks of it.
void begin_barriers();
void leave_barriers();
[[noreturn]] void report_deadlock();

}  // namespace emulator
