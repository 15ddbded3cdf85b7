// The host's side of the pipeline: it chooses the fetcher, lays out shared memory and plans
// launches.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "cuda/pipeline/plan.h"
#include "cuda/transport/collectives.h"

namespace mgg::cuda {

// What an operation needs in a warp's shared memory.
struct Demands {
  int64_t tile_packs;
  int64_t sums_bytes;
  bool stages_local_rows;
};

struct Job {
  const mgg_schedule* schedule = nullptr;
  SourceRows source{};
  Demands demands{};
  int64_t record_floats = 0;
  bool needs_order = false;  // The records cannot simply be added up.
  float* totals = nullptr;   // Optional room for a record per row.
  const mgg_sample* sample = nullptr;
  bool sample_transposed = false;
  const int32_t* row_flags = nullptr;
  int32_t wanted_flags = 0;
};

class Pipeline {
 public:
  // Of symmetric memory, where a rank is not mapped. It bounds the grid.
  static constexpr int64_t kStagingBytes = int64_t{32} << 20;

  // Collective, as is destroying it.
  Pipeline(Transport& transport, Collectives& collectives, const mgg_context_options& options);

  [[nodiscard]] Device& device() const { return transport_.device(); }
  [[nodiscard]] int ranks() const { return transport_.group().size; }
  // How each peer is reached.
  [[nodiscard]] const std::string& description() const { return description_; }

  void suggest_knobs(const Graph& graph, mgg_knobs& knobs, mgg_extra_knob* extra) const;
  [[nodiscard]] int64_t shared_bytes(const Graph& graph, const mgg_knobs& knobs,
                                     const Demands& demands) const;

  // Runs the job, and returns the plan by which to read its records. Defined in run.cuh.
  template <typename Operation>
  Plan run(const Job& job, const Operation& operation);

 private:
  [[nodiscard]] bool uses_gets(const Plan& plan) const;
  [[nodiscard]] int64_t count_blocks(const Plan& plan, int64_t tiles) const;
  void lay_out(const Graph& graph, const mgg_knobs& knobs, const Demands& demands,
               Plan& plan) const;
  void place_records(const Job& job, Plan& plan) const;
  [[nodiscard]] Plan prepare(const Job& job) const;

  Transport& transport_;
  bool deterministic_;
  bool maps_all_ranks_;
  Fetch fetch_ = Fetch::kAsyncCopy;
  std::optional<SymmetricMemory> staging_;
  std::string description_;
};

}  // namespace mgg::cuda
