// What this run of the suite is for: its back end, its ranks and how many cases it draws.
#pragma once

#include <cstdint>
#include <ostream>
#include <string>
#include <vector>

#include "mgg.h"

namespace mgg::testing {

// An instruction set of the CPU back end, or a fetch method of the others.
struct Variant {
  std::string name;
  mgg_fetch fetch = MGG_FETCH_AUTO;
};

inline std::ostream& operator<<(std::ostream& out, const Variant& variant) {
  return out << variant.name;
}

struct Session {
  std::string backend = "cpu";
  std::string only_variant;
  int cases = 0;  // per test and layout; 0: the back end's default
  uint64_t seed = 1;
  mgg_group* mpi_group = nullptr;  // only under mpirun

  [[nodiscard]] bool on_cpu() const { return backend == "cpu"; }
  [[nodiscard]] bool emulated() const { return backend == "cuda-emulator"; }
  [[nodiscard]] std::vector<Variant> variants() const;
};

Session& session();

}  // namespace mgg::testing
