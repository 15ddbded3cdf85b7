#include "mgg.h"

int32_t mgg_interface_version(void) { return MGG_INTERFACE_VERSION; }
