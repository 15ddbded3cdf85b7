#include "core/arguments.h"

#include <cmath>
#include <vector>

namespace mgg {
namespace {

constexpr int64_t kMaxStructSize = 4096;

std::string describe(const Shape& shape) {
  const auto extent = [](int64_t count) { return count == kAny ? "any" : std::to_string(count); };
  const char* type = shape.type == MGG_FLOAT32 ? "float32"
                     : shape.type == MGG_INT32 ? "int32"
                                               : "float64";
  return extent(shape.rows) + " x " + extent(shape.columns) + " " + type;
}

}  // namespace

void reject(const std::string& name, const std::string& problem) {
  throw Error(MGG_INVALID_ARGUMENT, name + " " + problem);
}

void require(bool condition, const char* name, const char* problem) {
  if (!condition) {
    reject(name, problem);
  }
}

void check_range(int64_t value, const char* name, int64_t lowest, int64_t highest) {
  if (value >= lowest && value <= highest) {
    return;
  }
  const std::string allowed =
      lowest == highest ? std::to_string(lowest)
                        : "from " + std::to_string(lowest) + " to " + std::to_string(highest);
  reject(name, "is " + std::to_string(value) + ", but must be " + allowed);
}

void check_finite(double value, const char* name) {
  require(std::isfinite(value), name, "is not a finite number");
}

void check_fraction(double value, const char* name) {
  require(value >= 0 && value < 1, name, "must be at least 0 and below 1");
}

void check_buffer(const void* data, const char* name, int64_t size) {
  require(data != nullptr || size == 0, name, "is NULL");
}

void check_same_on_all_ranks(mgg_group& group, int64_t value, const char* name) {
  std::vector<int64_t> values(group.size);
  group.all_gather(&value, sizeof value, values.data());
  require(std::count(values.begin(), values.end(), value) == group.size, name,
          "differs between the ranks");
}

void check_offsets(const int64_t* offsets, const std::string& name, int64_t rows) {
  if (required(offsets, name.c_str()) != 0) {
    reject(name, "does not start at 0");
  }
  const int64_t* fall = std::is_sorted_until(offsets, offsets + rows + 1);
  if (fall != offsets + rows + 1) {
    reject(name, "falls at entry " + std::to_string(fall - offsets));
  }
}

int64_t struct_size_of(const void* given, const char* name) {
  const int64_t size = required(static_cast<const int64_t*>(given), name);
  if (size <= 0 || size > kMaxStructSize || size % sizeof(int64_t) != 0) {
    reject(std::string(name) + "->struct_size",
           "is " + std::to_string(size) + ", but must be the size of the struct");
  }
  return size;
}

void copy_struct(const void* given, const char* name, void* known, int64_t known_size) {
  const int64_t size = struct_size_of(given, name);
  const int64_t common = std::min(size, known_size);
  const auto* bytes = static_cast<const char*>(given);
  require(std::all_of(bytes + common, bytes + size, [](char byte) { return byte == 0; }), name,
          "sets fields that this version of the library does not know");
  std::memcpy(known, given, common);
}

const mgg_tensor& Operands::dense_or_sparse(const mgg_tensor* tensor, const char* name,
                                            Shape shape) const {
  const mgg_tensor& given = owned(tensor, name);
  if (given.type != shape.type || (shape.rows != kAny && given.rows != shape.rows) ||
      (shape.columns != kAny && given.columns != shape.columns)) {
    reject(name, "is " + describe(shape_of(given)) + ", but must be " + describe(shape));
  }
  return given;
}

const mgg_tensor& Operands::dense(const mgg_tensor* tensor, const char* name, Shape shape) const {
  return dense_or_sparse(&dense_of_any_type(tensor, name), name, shape);
}

const mgg_tensor& Operands::dense_of_any_type(const mgg_tensor* tensor, const char* name) const {
  require(!owned(tensor, name).sparse, name, "is sparse, but must be dense");
  return *tensor;
}

void Operands::optional(const mgg_tensor* tensor, const char* name, Shape shape) const {
  if (tensor != nullptr) {
    dense(tensor, name, shape);
  }
}

void check_distinct(const mgg_tensor* output, const char* output_name, const mgg_tensor* input,
                    const char* input_name) {
  if (output != nullptr && output == input) {
    reject(output_name, std::string("must not be the same tensor as ") + input_name);
  }
}

void check_transposed(const mgg_graph& transposed, const char* name, const mgg_graph& graph) {
  require(transposed.capacity == graph.capacity && transposed.rows == graph.source_rows &&
              transposed.source_rows == graph.rows,
          name, "does not have the shape of the graph's transpose");
}

}  // namespace mgg
