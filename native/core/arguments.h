// Checks of the C interface's arguments. Each failure names the argument.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <limits>
#include <string>

#include "core/backend.h"

namespace mgg {

constexpr int64_t kMaxInt32 = std::numeric_limits<int32_t>::max();
// Far above any real count or size, and low enough that a few can be added without overflow.
constexpr int64_t kMaxCount = int64_t{1} << 56;

[[noreturn]] void reject(const std::string& name, const std::string& problem);
void require(bool condition, const char* name, const char* problem);
void check_range(int64_t value, const char* name, int64_t lowest, int64_t highest);
void check_finite(double value, const char* name);
void check_fraction(double value, const char* name);  // from 0, and below 1
void check_buffer(const void* data, const char* name, int64_t size);

// Collective.
void check_same_on_all_ranks(mgg_group& group, int64_t value, const char* name);

// `offsets` has rows + 1 entries, starts at 0 and never falls.
void check_offsets(const int64_t* offsets, const std::string& name, int64_t rows);

template <typename T>
T& required(T* pointer, const char* name) {
  require(pointer != nullptr, name, "is NULL");
  return *pointer;
}

// Clears the place for a new handle, so that a failed call leaves NULL there.
template <typename T>
T*& cleared(T** handle, const char* name) {
  return required(handle, name) = nullptr;
}

// C callers can store any number in an enum, which C++ may not load as that enum.
template <typename Enum>
void check_enum(const Enum& value, const char* name, Enum last) {
  int32_t number = 0;
  static_assert(sizeof number == sizeof value);
  std::memcpy(&number, &value, sizeof number);
  check_range(number, name, 0, last);
}

int64_t struct_size_of(const void* given, const char* name);
void copy_struct(const void* given, const char* name, void* known, int64_t known_size);

// The caller's struct at this library's size: what an older caller lacks is zero, and what a newer
// one has beyond it must be.
template <typename Struct>
Struct read_struct(const Struct* given, const char* name) {
  Struct known{};
  copy_struct(given, name, &known, sizeof known);
  known.struct_size = sizeof known;
  return known;
}

// Fills as much of the caller's struct as both sides know.
template <typename Struct>
void write_struct(Struct known, Struct* given, const char* name) {
  known.struct_size = struct_size_of(given, name);
  std::memcpy(given, &known, std::min<size_t>(known.struct_size, sizeof known));
}

constexpr int64_t kAny = -1;

struct Shape {
  int64_t rows = kAny;
  int64_t columns = kAny;
  mgg_type type = MGG_FLOAT32;
};

inline Shape shape_of(const mgg_tensor& tensor) {
  return {tensor.rows, tensor.columns, tensor.type};
}

inline Shape slot_ids_shape(const mgg_graph& graph) {
  return {graph.capacity * graph.context->group->size, 1, MGG_INT32};
}

// Checks that an operation's operands are its context's, and of the right shapes.
class Operands {
 public:
  explicit Operands(const mgg_context& context) : context_(&context) {}

  template <typename Object>
  Object& owned(Object* object, const char* name) const {
    require(required(object, name).context == context_, name, "belongs to another context");
    return *object;
  }

  const mgg_tensor& dense_or_sparse(const mgg_tensor* tensor, const char* name,
                                    Shape shape = {}) const;
  const mgg_tensor& dense(const mgg_tensor* tensor, const char* name, Shape shape = {}) const;
  const mgg_tensor& dense_of_any_type(const mgg_tensor* tensor, const char* name) const;
  void optional(const mgg_tensor* tensor, const char* name, Shape shape) const;
  void filter(const mgg_row_filter& filter, const char* name, int64_t rows) const {
    optional(filter.flags, name, {rows, 1, MGG_INT32});
  }

 private:
  const mgg_context* context_;
};

void check_distinct(const mgg_tensor* output, const char* output_name, const mgg_tensor* input,
                    const char* input_name);
void check_transposed(const mgg_graph& transposed, const char* name, const mgg_graph& graph);

}  // namespace mgg
