#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "mgg.h"
#include "support/matrix.h"

namespace mgg::testing {

// An argument struct with its size set, and defaults elsewhere.
template <typename Struct>
Struct sized() {
  Struct result{};
  result.struct_size = sizeof(Struct);
  return result;
}

// One rank's context and the objects made from it. Methods throw when the library fails.
class Rank {
 public:
  explicit Rank(const mgg_context_options& options);
  Rank(const Rank&) = delete;
  Rank& operator=(const Rank&) = delete;
  ~Rank();

  [[nodiscard]] mgg_context* context() const { return context_; }
  [[nodiscard]] mgg_group* group() const { return group_; }
  [[nodiscard]] int index() const { return info_.rank; }
  [[nodiscard]] int count() const { return info_.size; }
  // What has been gathered needs checking only once.
  [[nodiscard]] bool is_judge() const { return index() == 0; }
  [[nodiscard]] bool shares_host_with(int other) const { return hosts_[other] == hosts_[index()]; }

  // On failure it first aborts the group, so that no other rank waits for this one.
  void check(mgg_status status) const;

  // Objects live until release(), which destroys the newest first.
  template <typename Object>
  Object* own(Object* object, void (*destroy)(Object*)) {
    owned_.emplace_back(object, destroy);
    return object;
  }
  template <typename T>
  const T* keep(std::vector<T> values) {
    const auto kept = std::make_shared<std::vector<T>>(std::move(values));
    owned_.push_back(kept);
    return kept->data();
  }
  void release();

  mgg_tensor* zeros(int64_t rows, int64_t columns, mgg_type type = MGG_FLOAT32);
  // Full of NaN, which shows if an operation reads what it should only overwrite.
  mgg_tensor* poisoned(int64_t rows, int64_t columns);
  // The optional forms give NULL for no matrix.
  mgg_tensor* upload(const Matrix& matrix, Range rows);
  mgg_tensor* upload(const Matrix& matrix) { return upload(matrix, {0, matrix.rows}); }
  mgg_tensor* upload(const OptionalMatrix& matrix, Range rows);
  mgg_tensor* upload(const OptionalMatrix& matrix);
  mgg_tensor* upload(const std::vector<int32_t>& column, Range rows);
  mgg_tensor* upload(const std::vector<int32_t>& column);
  mgg_tensor* upload_sparse(const Matrix& matrix);
  mgg_symmetric* symmetric(int64_t capacity, int64_t columns);

  [[nodiscard]] Matrix download(const mgg_tensor* tensor) const;
  // Collective: all ranks' rows, in rank order.
  [[nodiscard]] Matrix gather(const mgg_tensor* tensor) const;
  // Collective: the sum of all ranks' tensors, taken on the host.
  [[nodiscard]] Matrix sum(const mgg_tensor* tensor) const;

 private:
  struct Shape {
    int64_t rows;
    int64_t columns;
  };

  mgg_group* group_;
  mgg_group_info info_ = sized<mgg_group_info>();
  std::vector<int32_t> hosts_;
  mgg_context* context_ = nullptr;
  std::vector<std::shared_ptr<void>> owned_;
  std::map<const mgg_tensor*, Shape> shapes_;
};

}  // namespace mgg::testing
