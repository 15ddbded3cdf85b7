// A back end of another interface version, for the loader's tests.
#include "core/backend.h"

mgg::Backend* mgg_backend_entry(int32_t /*interface_version*/) { return nullptr; }
