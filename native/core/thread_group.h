// Ranks that are threads of one process.
#pragma once

#include <memory>
#include <vector>

#include "core/group.h"

namespace mgg {

std::vector<std::unique_ptr<mgg_group>> create_thread_group(int size);

}  // namespace mgg
