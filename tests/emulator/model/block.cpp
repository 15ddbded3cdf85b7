#include "block.h"

#include <dlfcn.h>

#include <algorithm>
#include <mutex>
#include <numeric>
#include <random>

#include "access.h"
#include "core/random.h"
#include "memory.h"
#include "settings.h"

namespace emulator {

Block block;

namespace {

// Staying with a warp for long lets it run far ahead of the others.
constexpr unsigned kSwitchesPerWarp = 128;

struct Scheduler {
  Fiber host;
  uint64_t random_state = 0;
  unsigned ready_warps = 0;
  int live_threads = 0;
  std::optional<Fault> fault;
  std::chrono::steady_clock::time_point deadline;
};

Scheduler scheduler;

uint64_t draw() { return mgg::random::mix(scheduler.random_state += mgg::random::kGolden64); }

int pick_bit(unsigned bits, uint64_t random) {
  const unsigned turn = random % 32;
  const unsigned turned = bits >> turn | bits << ((32 - turn) % 32);
  return static_cast<int>((__builtin_ctz(turned) + turn) % 32);
}

Thread& pick_thread(int warp_index) {
  const uint64_t random = draw();
  if (block.warps[warp_index].ready == 0 || random % kSwitchesPerWarp == 0) {
    warp_index = pick_bit(scheduler.ready_warps, random >> 16U);
  }
  Warp& warp = block.warps[warp_index];
  const int lane = pick_bit(warp.ready, random >> 32U);
  warp.ready &= ~(1U << lane);
  if (warp.ready == 0) {
    scheduler.ready_warps &= ~(1U << warp_index);
  }
  return block.threads[warp_index * a100::kWarpLanes + lane];
}

void run_thread() {
  block.launch->invoke(block.launch->closure);
  if (--scheduler.live_threads > 0) {
    leave_barriers();
    run_others();
  } else if (!block.pending_gets.empty()) {
    fault(cudaErrorLaunchFailure,
          "the block ended with a non-blocking get that no quiet completed");
  }
  block.current->fiber.switch_to(scheduler.host);
}

uint3 coordinates(uint64_t position, dim3 extent) {
  return {static_cast<unsigned>(position % extent.x),
          static_cast<unsigned>(position / extent.x % extent.y),
          static_cast<unsigned>(position / extent.x / extent.y)};
}

void run_block() {
  block.began = ++block.clock;
  block.pending_gets.clear();
  poison(mgg_shared_memory, block.launch->config.dynamicSmemBytes);
  begin_barriers();
  for (int id = 0; id < block.size; ++id) {
    Thread& thread = block.threads[id];
    thread.async_copies.clear();
    thread.fiber.start(id, run_thread);
  }

  scheduler.live_threads = block.size;
  scheduler.ready_warps = 0;
  const int warps = (block.size + a100::kWarpLanes - 1) / a100::kWarpLanes;
  for (int index = 0; index < warps; ++index) {
    const int lanes = std::min(block.size - index * a100::kWarpLanes, a100::kWarpLanes);
    const unsigned present = kAllLanes >> (a100::kWarpLanes - lanes);
    Warp& warp = block.warps[index];
    warp.ready = warp.waiting = 0;
    warp.exited = ~present;
    make_ready(index, present);
  }
  block.current = &pick_thread(static_cast<int>(draw() % warps));
  scheduler.host.switch_to(block.current->fiber);
}

// In the form that addr2line takes.
std::string describe_code(const void* address) {
  Dl_info image{};
  std::ostringstream text;
  if (dladdr(address, &image) != 0) {
    text << image.dli_fname << " 0x" << std::hex
         << static_cast<const char*>(address) - static_cast<const char*>(image.dli_fbase);
  }
  return text.str();
}

}  // namespace

void run_grid(Device& device, const Launch& launch) {
  static std::mutex one_at_a_time;
  const std::lock_guard lock(one_at_a_time);

  block.device = &device;
  block.launch = &launch;
  block.size = static_cast<int>(launch.config.blockDim.x * launch.config.blockDim.y *
                                launch.config.blockDim.z);
  block.launch_began = ++block.clock;
  block.accesses = 0;
  block.peer_copy_is_broken = settings::peer_async_copy_is_broken();
  block.code_address = launch.kernel;
  for (int id = 0; id < block.size; ++id) {
    block.threads[id].id = id;
    block.threads[id].index = coordinates(id, launch.config.blockDim);
  }
  scheduler.fault.reset();
  scheduler.deadline = std::chrono::steady_clock::now() + settings::timeout();
  scheduler.random_state = mgg::random::node_key(
      mgg::random::node_key(settings::seed(), device.index()), device.count_launch());

  std::vector<uint64_t> order(uint64_t{launch.config.gridDim.x} * launch.config.gridDim.y *
                              launch.config.gridDim.z);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), std::minstd_rand(draw()));
  for (const uint64_t position : order) {
    block.index = coordinates(position, launch.config.gridDim);
    run_block();
    if (scheduler.fault) {
      fault(scheduler.fault->code(), scheduler.fault->what(), " (thread ", block.current->id,
            " of block ", position, ", near ", describe_code(block.code_address), ")");
    }
  }
}

void make_ready(int warp, unsigned lanes) {
  block.warps[warp].ready |= lanes;
  scheduler.ready_warps |= 1U << warp;
}

void run_others() {
  if (scheduler.ready_warps == 0) {
    report_deadlock();
  }
  Thread& previous = *block.current;
  block.current = &pick_thread(previous.warp());
  if (block.current != &previous) {
    previous.fiber.switch_to(block.current->fiber);
  }
}

void preempt() {
  if (std::chrono::steady_clock::now() > scheduler.deadline) {
    fault(cudaErrorLaunchTimeout, "the kernel did not end within MGG_EMULATOR_TIMEOUT");
  }
  make_ready(block.current->warp(), 1U << block.current->lane());
  run_others();
}

void raise_fault(cudaError_t code, const std::string& message) {
  if (Fiber::is_running()) {
    scheduler.fault.emplace(code, message);
    block.current->fiber.switch_to(scheduler.host);
  }
  throw Fault(code, message);
}

unsigned coordinate(Builtin builtin, int axis) {
  const auto along_axis = [axis](const auto& point) {
    return axis == 0 ? point.x : (axis == 1 ? point.y : point.z);
  };
  switch (builtin) {
    case Builtin::kThreadIndex:
      return along_axis(block.current->index);
    case Builtin::kBlockIndex:
      return along_axis(block.index);
    case Builtin::kBlockExtent:
      return along_axis(block.launch->config.blockDim);
    default:
      return along_axis(block.launch->config.gridDim);
  }
}

}  // namespace emulator
