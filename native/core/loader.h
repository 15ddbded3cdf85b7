// Finds back ends and MPI libraries. Once loaded, they stay for the life of the process.
#pragma once

#include <string>

#include "core/backend.h"
#include "core/mpi_library.h"

namespace mgg {

Backend& load_backend(const std::string& name);
MpiLibrary& load_mpi();

}  // namespace mgg
