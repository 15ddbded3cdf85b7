#pragma once

#include <memory>
#include <utility>

#include "core/group.h"
#include "core/pages.h"

namespace mgg {

// The window of a host whose ranks all live in one process.
class PrivateWindow final : public SharedWindow {
 public:
  explicit PrivateWindow(std::shared_ptr<Pages> pages) : pages_(std::move(pages)) {}
  [[nodiscard]] std::byte* data() const override { return pages_->data(); }

 private:
  std::shared_ptr<Pages> pages_;
};

}  // namespace mgg
