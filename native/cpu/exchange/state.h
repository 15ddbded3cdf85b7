// What the parts of the exchange share among themselves.
#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "cpu/exchange/bell.h"
#include "cpu/exchange/exchange.h"

namespace mgg::cpu {

class Fetch;

constexpr int64_t kCacheLine = 64;

// Lies in shared memory, and only ever grows: each rank of the host adds 1 per step.
struct alignas(kCacheLine) StepCounter {
  std::atomic<int64_t> arrivals;
};

using Buffer = std::vector<std::byte>;
using Transfers = std::vector<std::unique_ptr<Transfer>>;

struct Exchange::State {
  explicit State(mgg_group& members);
  ~State();

  // Counts this rank in for `step`, numbered from 1. No rank may be a whole step ahead.
  void arrive(StepCounter& counter, int64_t step) const;
  void wait_for_step(const StepCounter& counter, int64_t step);
  void host_barrier();

  // All waits keep this rank's messages moving, as other ranks may depend on them.
  void wait_until(const std::function<bool()>& ready);
  void wait_for(const Transfers& transfers);

  // Messages match by their order, so a fetch must end before any other message is posted.
  void start_fetch(std::unique_ptr<Fetch> next);
  void finish_fetch();
  void drop_fetch() noexcept;
  void poll() noexcept;

  // Where all-reduce puts its terms and sums: kPieceBytes for each index.
  static constexpr int64_t kPieceBytes = int64_t{256} << 10;
  [[nodiscard]] std::byte* piece(int64_t index) const;

  mgg_group& group;
  const std::vector<std::vector<int>> host_ranks;
  std::atomic<int64_t> bytes_from_other_hosts{0};
  int64_t pieces_reduced = 0;
  std::vector<Buffer> spare_buffers;
  Bell* bell = nullptr;

 private:
  using Clock = std::chrono::steady_clock;

  void wait(const std::function<bool()>& ready, bool rings_when_ready);
  void advance(bool check_peers) noexcept;

  std::chrono::nanoseconds spin_;
  std::unique_ptr<SharedWindow> window_;
  StepCounter* barrier_ = nullptr;
  int64_t barriers_ = 0;

  std::mutex messages_;  // lets one thread at a time use the group
  std::unique_ptr<Fetch> fetch_;
  std::atomic<bool> fetching_{false};
  std::atomic<Clock::time_point> next_poll_{};
  std::exception_ptr failure_;
  std::atomic<bool> failed_{false};
};

struct FarPlan::State {
  // This rank's rows that one other host needs.
  struct Export {
    int receiver;
    std::vector<uint32_t> offsets;
  };

  // The far rows that one rank owns. One rank of this host receives them for all.
  struct Import {
    int owner;
    bool received_here;
    int64_t first;
    int64_t count;
  };

  std::vector<uint32_t> slots;
  std::vector<uint32_t> sources;
  std::vector<Export> exports;
  std::vector<Import> imports;
  std::vector<int64_t> far_rows_by_rank;
};

// Lies in shared memory: how many of one owner's far rows have arrived in the current round.
class Arrivals {
 public:
  void set(int64_t round, int64_t rows) { word_ = tag(round) | static_cast<uint64_t>(rows); }

  [[nodiscard]] int64_t get(int64_t round) const {
    const uint64_t rows = word_ ^ tag(round);
    return (rows >> kRowBits) == 0 ? static_cast<int64_t>(rows) : 0;
  }

 private:
  // The round's number above the count spares a reset, and the barrier that it would need.
  static constexpr unsigned kRowBits = 32;
  static uint64_t tag(int64_t round) { return static_cast<uint64_t>(round) << kRowBits; }
  std::atomic<uint64_t> word_;
};

}  // namespace mgg::cpu
