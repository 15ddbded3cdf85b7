#pragma once

#include <memory>

#include "core/group.h"

namespace mgg::mpi {

// mgg_group::allocate_shared for ranks that are processes.
std::unique_ptr<SharedWindow> allocate_window(mgg_group& group, int64_t bytes);

}  // namespace mgg::mpi
