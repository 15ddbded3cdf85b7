#pragma once

#include <stdexcept>
#include <string>

#include "mgg.h"

namespace mgg {

// Thrown anywhere in native code, and turned into a status at the C boundary.
class MGG_API Error : public std::runtime_error {
 public:
  Error(mgg_status status, const std::string& message)
      : std::runtime_error(message), status_(status) {}

  [[nodiscard]] mgg_status status() const { return status_; }

 private:
  mgg_status status_;
};

}  // namespace mgg
