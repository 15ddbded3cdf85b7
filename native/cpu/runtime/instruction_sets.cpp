#include "cpu/runtime/instruction_sets.h"

#include <algorithm>
#include <cstdlib>

#include "core/error.h"

namespace mgg::cpu {

// Highway's own detection lives in a shared library, which users would have to install.
std::vector<InstructionSets::Set> InstructionSets::available() {
  std::vector<Set> sets;
#if defined(__x86_64__)
  const bool sse4 = __builtin_cpu_supports("sse4.2");
  const bool avx2 = sse4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                    __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw")) {
    sets.push_back({"avx512", &avx512::kKernels});
  }
  if (avx2) {
    sets.push_back({"avx2", &avx2::kKernels});
  }
  if (sse4) {
    sets.push_back({"sse4", &sse4::kKernels});
  }
#elif defined(__aarch64__)
  sets.push_back({"neon", &neon::kKernels});
#endif
  sets.push_back({"scalar", &scalar::kKernels});
  return sets;
}

InstructionSets::InstructionSets() : sets_(available()) {
  const char* setting = std::getenv("MGG_CPU_ISA");
  const std::string forced = setting == nullptr ? "" : setting;
  if (forced.empty()) {
    return;
  }
  const auto found =
      std::find_if(sets_.begin(), sets_.end(), [&](const Set& set) { return forced == set.name; });
  if (found == sets_.end()) {
    throw Error(MGG_UNAVAILABLE, "MGG_CPU_ISA is '" + forced +
                                     "', but this processor runs only: " + available_names());
  }
  sets_.erase(sets_.begin(), found);
}

std::string InstructionSets::available_names() {
  std::string names;
  for (const Set& set : available()) {
    names += names.empty() ? "" : " ";
    names += set.name;
  }
  return names;
}

const Kernels& InstructionSets::for_stride(int64_t stride) const {
  return *std::find_if(sets_.begin(), sets_.end(), [stride](const Set& set) {
            return stride % set.kernels->lanes == 0;
          })->kernels;
}

}  // namespace mgg::cpu
