// Chooses among the kernels that were compiled for each instruction set.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "cpu/kernels/kernels.h"

namespace mgg::cpu {

class InstructionSets {
 public:
  // The best one that this machine has, or the one that MGG_CPU_ISA names, and all below it.
  InstructionSets();

  // All that this machine can run, best first, between spaces.
  static std::string available_names();

  [[nodiscard]] const char* name() const { return sets_.front().name; }

  // Kernels use only whole vectors, so narrow rows go to an instruction set with narrower ones.
  [[nodiscard]] const Kernels& for_stride(int64_t stride) const;

 private:
  struct Set {
    const char* name;
    const Kernels* kernels;
  };
  static std::vector<Set> available();

  std::vector<Set> sets_;
};

}  // namespace mgg::cpu
