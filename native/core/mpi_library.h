// What libmgg.so asks of libmgg_mpi_NAME.so, which is built once for each MPI.
#pragma once

#include <memory>
#include <string>

#include "core/group.h"

namespace mgg {

class MpiLibrary {
 public:
  virtual ~MpiLibrary() = default;
  virtual std::string describe() = 0;
  virtual std::unique_ptr<mgg_group> create_group() = 0;
  virtual void finalize() = 0;
};

}  // namespace mgg

// Returns NULL if the library was built for another MGG_INTERFACE_VERSION.
extern "C" MGG_API mgg::MpiLibrary* mgg_mpi_entry(int32_t interface_version);
