// The start-up test of the paths to mapped ranks.
#pragma once

#include "cuda/transport/transport.h"

namespace mgg::cuda {

// Collective. Reads a known pattern, which it writes to `memory`, from every mapped rank. Throws on
// all ranks if plain loads bring other data. Returns whether cp.async was tried and brought it.
bool test_peers(Transport& transport, SymmetricMemory& memory, bool tries_async_copy);

}  // namespace mgg::cuda
