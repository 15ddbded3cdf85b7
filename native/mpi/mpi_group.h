#pragma once

#include <memory>

#include "core/group.h"

namespace mgg::mpi {

// Collective, once MPI has started. Destroying the group is collective too, unless it has failed.
std::unique_ptr<mgg_group> create_group();

// Throws the failure of any group of this process, after which MPI_Finalize would wait for ever.
void throw_if_any_group_failed();

}  // namespace mgg::mpi
