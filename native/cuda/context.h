#pragma once

#include <memory>

#include "core/backend.h"

namespace mgg::cuda {

// Collective. Fails on all ranks or on none.
std::unique_ptr<mgg_context> create_context(const mgg_context_options& options);

}  // namespace mgg::cuda
