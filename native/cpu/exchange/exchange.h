// How CPU ranks see each other's rows: through shared memory on a host, and in messages between
// hosts. Every rank goes through the same rounds, in the same order:
//
//   Round round(symmetric, &far_plan, row_bytes, stride);
//   ... write this rank's rows at round.mine() ...
//   round.publish();
//   ... read this rank's own rows, calling round.poll() now and then ...
//   round.wait_for_host();
//   ... read any row of this host at round.rows() + slot * stride, still polling ...
//   round.wait_for_far(count);
//   ... read the first `count` far rows at round.far_rows() + index * stride ...
//   round.retire();
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "core/backend.h"

namespace mgg::cpu {

// A contiguous run of numbers to be summed over the ranks.
struct Summand {
  void* data;
  int64_t count;
  mgg_type type;
};

// A context's link to the other ranks. Creating it is collective.
class Exchange {
 public:
  explicit Exchange(mgg_group& group);
  ~Exchange();

  [[nodiscard]] mgg_group& group() const;
  [[nodiscard]] int64_t bytes_from_other_hosts() const;

  // Collective, in place. The order of the sum is fixed, so all ranks get the same bits.
  void all_reduce(const std::vector<Summand>& summands);

  // As mgg_all_to_all, for rows of row_bytes that lie send_stride and receive_stride bytes apart.
  void all_to_all(mgg_symmetric& symmetric, const int64_t* counts, int64_t row_bytes,
                  const void* send, int64_t send_stride, void* receive, int64_t receive_stride);

  struct State;
  [[nodiscard]] State& state() const { return *state_; }

 private:
  std::unique_ptr<State> state_;
};

// Collective. Room for `capacity` rows of up to max_stride bytes on every rank, on huge pages where
// Linux grants them. Reading up to 256 bytes past the last row is safe.
std::unique_ptr<mgg_symmetric> create_symmetric(Exchange& exchange, int64_t capacity,
                                                int64_t max_stride);

// The rows of other hosts that this host's ranks need for one graph. They are numbered from 0 in
// the order of their slots, and each travels to the host once per round.
class FarPlan {
 public:
  // Collective. Keeps no pointer into `far`. Costs nothing on a single host.
  FarPlan(Exchange& exchange, int64_t capacity, int64_t rows, const mgg_csr& far);
  ~FarPlan();

  // The slot of each far row, ascending.
  [[nodiscard]] const std::vector<uint32_t>& slots() const;

  // far.sources with each slot replaced by its far row. Lists still ascend.
  [[nodiscard]] const std::vector<uint32_t>& sources() const;

  struct State;
  [[nodiscard]] const State& state() const { return *state_; }

 private:
  std::unique_ptr<State> state_;
};

// One publication of every rank's rows. A symmetric memory has one round at a time; rounds of
// different ones may overlap if all ranks publish them in the same order.
class Round {
 public:
  // Collective. Waits until this host's ranks have retired the previous round. Rows lie `stride`
  // bytes apart from a page boundary, and only their first row_bytes travel between hosts; the
  // rest of a far row is zero. Without a plan nothing travels.
  Round(mgg_symmetric& symmetric, const FarPlan* plan, int64_t row_bytes, int64_t stride);
  ~Round();

  // Where this rank's rows go: rows() + rank * capacity * stride.
  [[nodiscard]] std::byte* mine() const;

  // Says that this rank's rows are written, and starts their way to other hosts. Does not wait.
  // A round that writes nothing publishes the previous round's rows again.
  void publish();

  // Moves messages along. Any thread may call it, several at once; it never waits or throws (the
  // next wait reports a failure). Free on one host and cheap when called too often, so call it
  // after every batch of work, at least once a millisecond.
  void poll() noexcept;

  // Waits until all ranks of this host have published.
  void wait_for_host();

  // Where slot 0 would be. Only the slots of this host's ranks may be read.
  [[nodiscard]] const std::byte* rows() const;

  [[nodiscard]] const std::byte* far_rows() const;

  // How many far rows, counted from the first, may be read by now. Any thread may ask.
  [[nodiscard]] int64_t far_rows_arrived() const;
  void wait_for_far(int64_t count);

  // Says that this rank reads no more, after finishing its share of the messages.
  void retire();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mgg::cpu
