// What Linux says about this machine and this process's part of it.
#pragma once

#include <cstdint>
#include <string>

#include "core/group.h"

namespace mgg::cpu {

std::string processor_name();

// The cores that this process may use, by its affinity and its control group's quota.
int usable_cores();

// Collective. Ranks of a host that may run on the same cores divide them.
int share_of_cores(mgg_group& group);

struct Caches {
  int64_t private_bytes;  // the largest that a core has to itself
  int64_t shared_bytes;   // the last level
};
Caches cache_sizes();

struct MemorySizes {
  int64_t total_bytes;
  int64_t free_bytes;
};
MemorySizes memory_sizes();

}  // namespace mgg::cpu
