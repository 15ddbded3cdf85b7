// The C interface of contexts and their memory.
#include "core/arguments.h"
#include "core/boundary.h"
#include "core/loader.h"

using mgg::check_buffer;
using mgg::check_range;
using mgg::cleared;
using mgg::enter;
using mgg::guard;
using mgg::kMaxCount;
using mgg::kMaxInt32;
using mgg::required;

namespace {

constexpr int kMaxThreads = 4096;

mgg::Backend& backend_named(const char* name) {
  return mgg::load_backend(&required(name, "backend"));
}

void check_extent(int64_t rows, int64_t columns) {
  check_range(columns, "columns", 1, kMaxInt32);
  check_range(rows, "rows", 0, kMaxCount / columns);
}

void check_sparse_columns(int64_t rows, int64_t columns, const int64_t* offsets,
                          const int32_t* indices) {
  for (int64_t row = 0; row < rows; ++row) {
    int32_t previous = 0;
    for (int64_t entry = offsets[row]; entry < offsets[row + 1]; ++entry) {
      if (indices[entry] < previous || indices[entry] >= columns) {
        mgg::reject("indices", "of row " + std::to_string(row) + " must ascend from 0 to at most " +
                                   std::to_string(columns - 1) + ", but hold " +
                                   std::to_string(indices[entry]));
      }
      previous = indices[entry];
    }
  }
}

mgg_tensor* adopt(std::unique_ptr<mgg_tensor> tensor, mgg_context* context, mgg::Shape shape,
                  bool sparse) {
  tensor->context = context;
  tensor->type = shape.type;
  tensor->rows = shape.rows;
  tensor->columns = shape.columns;
  tensor->sparse = sparse;
  return tensor.release();
}

mgg_context& enter_for_rows(const mgg_tensor* tensor, int64_t first_row, int64_t rows) {
  mgg_context& context = enter(required(tensor, "tensor").context);
  mgg::Operands(context).dense_of_any_type(tensor, "tensor");
  check_range(first_row, "first_row", 0, tensor->rows);
  check_range(rows, "rows", 0, tensor->rows - first_row);
  return context;
}

}  // namespace

mgg_status mgg_backend_describe(const char* backend, int32_t* devices, const char** text) {
  return guard(__func__, [&] {
    required(devices, "devices") = 0;
    cleared(text, "text");
    mgg::BackendDescription description = backend_named(backend).describe();
    *devices = description.devices;
    *text = mgg::keep_text(std::move(description.text));
  });
}

mgg_status mgg_context_create(const mgg_context_options* options, mgg_context** context) {
  return guard(__func__, [&] {
    mgg_context*& result = cleared(context, "context");
    const auto known = mgg::read_struct(options, "options");
    mgg::Backend* backend = nullptr;
    mgg::on_all_ranks_or_none(required(known.group, "group"), [&] {
      check_range(known.threads, "threads", 0, kMaxThreads);
      check_range(known.symmetric_bytes, "symmetric_bytes", 0, kMaxCount);
      mgg::check_enum(known.fetch, "fetch", MGG_FETCH_UVM);
      backend = &backend_named(known.backend);
    });
    result = backend->create_context(known).release();
    result->group = known.group;
  });
}

void mgg_context_destroy(mgg_context* context) {
  if (context != nullptr) {
    mgg::destroy(*context, context);
  }
}

mgg_status mgg_context_get_info(mgg_context* context, mgg_device_info* info) {
  return guard(__func__, [&] {
    mgg_device_info known{};
    known.struct_size = sizeof known;
    enter(context).get_info(known);
    mgg::write_struct(known, info, "info");
  });
}

mgg_status mgg_synchronize(mgg_context* context) {
  return guard(__func__, [&] { enter(context).synchronize(); });
}

mgg_status mgg_tensor_create(mgg_context* context, mgg_type type, int64_t rows, int64_t columns,
                             mgg_tensor** tensor) {
  return guard(__func__, [&] {
    mgg_tensor*& result = cleared(tensor, "tensor");
    mgg::check_enum(type, "type", MGG_FLOAT64);
    check_extent(rows, columns);
    result = adopt(enter(context).tensor_create(type, rows, columns), context,
                   {rows, columns, type}, false);
  });
}

mgg_status mgg_tensor_create_sparse(mgg_context* context, int64_t rows, int64_t columns,
                                    const int64_t* offsets, const int32_t* indices,
                                    const float* values, mgg_tensor** tensor) {
  return guard(__func__, [&] {
    mgg_tensor*& result = cleared(tensor, "tensor");
    check_extent(rows, columns);
    mgg::check_offsets(offsets, "offsets", rows);
    check_buffer(indices, "indices", offsets[rows]);
    check_buffer(values, "values", offsets[rows]);
    check_sparse_columns(rows, columns, offsets, indices);
    result = adopt(enter(context).tensor_create_sparse(rows, columns, offsets, indices, values),
                   context, {rows, columns}, true);
  });
}

void mgg_tensor_destroy(mgg_tensor* tensor) {
  if (tensor != nullptr) {
    mgg::destroy(*tensor->context, tensor);
  }
}

mgg_status mgg_tensor_write(mgg_tensor* tensor, int64_t first_row, int64_t rows,
                            const void* source) {
  return guard(__func__, [&] {
    mgg_context& context = enter_for_rows(tensor, first_row, rows);
    check_buffer(source, "source", rows);
    if (rows > 0) {
      context.tensor_write(*tensor, first_row, rows, source);
    }
  });
}

mgg_status mgg_tensor_read(const mgg_tensor* tensor, int64_t first_row, int64_t rows,
                           void* destination) {
  return guard(__func__, [&] {
    mgg_context& context = enter_for_rows(tensor, first_row, rows);
    check_buffer(destination, "destination", rows);
    if (rows > 0) {
      context.tensor_read(*tensor, first_row, rows, destination);
    } else {
      context.synchronize();
    }
  });
}

mgg_status mgg_symmetric_create(mgg_context* context, int64_t capacity, int64_t columns,
                                mgg_symmetric** symmetric) {
  return guard(__func__, [&] {
    mgg_symmetric*& result = cleared(symmetric, "symmetric");
    mgg_group& group = *enter(context).group;
    mgg::check_same_on_all_ranks(group, capacity, "capacity");
    mgg::check_same_on_all_ranks(group, columns, "columns");
    check_range(columns, "columns", 1, kMaxInt32);
    check_range(capacity, "capacity", 0, kMaxCount / columns / group.size);
    result = context->symmetric_create(capacity, columns).release();
    result->context = context;
    result->capacity = capacity;
    result->columns = columns;
  });
}

void mgg_symmetric_destroy(mgg_symmetric* symmetric) {
  if (symmetric != nullptr) {
    mgg::destroy(*symmetric->context, symmetric);
  }
}
