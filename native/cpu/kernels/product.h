// Tall, thin dense products. The tall matrix is read once, where it lies: packing it, as a BLAS
// does, would cost as much as multiplying it.
#pragma once

#include "cpu/kernels/elementwise.h"
#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

// Fetches the block that comes next, a little in every step of the work on this one.
struct Lookahead {
  const std::byte* next;
  int64_t bytes_per_step;
};

// c = finish(a * b), where a(row, k) is a[row * row_step + k * depth_step].
struct Product {
  const float* a;
  int64_t row_step;
  int64_t depth_step;
  int64_t depth;
  Matrix b;
  Matrix c;
  Finish finish;
  Lookahead* lookahead;
};

constexpr int kTileRows = 6;
constexpr int kTileVectors = kLanes == 16 ? 4 : 2;

template <int kRows>
struct ProductTile {
  template <int kVectors>
  struct Panel {
    HWY_NOINLINE static void run(int64_t column, const Product& product, int64_t first_row) {
      Floats sums[kRows][kVectors];
      MGG_UNROLL
      for (int i = 0; i < kRows * kVectors; ++i) {
        sums[i / kVectors][i % kVectors] = zero();
      }
      const float* a = product.a + first_row * product.row_step;
      const float* b = product.b.data + column;
      Lookahead lookahead = *product.lookahead;
      for (int64_t k = product.depth; k > 0; --k) {
        __builtin_prefetch(lookahead.next, 0, 2);
        lookahead.next += lookahead.bytes_per_step;
        Floats right[kVectors];
        MGG_UNROLL
        for (int v = 0; v < kVectors; ++v) {
          right[v] = load(b + v * kLanes);
        }
        MGG_UNROLL
        for (int r = 0; r < kRows; ++r) {
          const Floats left = splat(a[r * product.row_step]);
          MGG_UNROLL
          for (int v = 0; v < kVectors; ++v) {
            sums[r][v] = hn::MulAdd(left, right[v], sums[r][v]);
          }
        }
        a += product.depth_step;
        b += product.b.stride;
      }
      *product.lookahead = lookahead;
      const Finish finish = product.finish;
      const Matrix c = product.c.from(first_row);
      MGG_UNROLL
      for (int r = 0; r < kRows; ++r) {
        finish_and_store<kVectors>(sums[r], finish, c[r], column);
      }
    }
  };
};

template <int kRows, int... kFewer>
HWY_INLINE void multiply_tiles(const Product& product, int64_t row, int64_t rows) {
  for (; row + kRows <= rows; row += kRows) {
    for_each_panel<ProductTile<kRows>::template Panel, kTileVectors, 2, 1>(0, product.c.stride,
                                                                           product, row);
  }
  if constexpr (sizeof...(kFewer) > 0) {
    multiply_tiles<kFewer...>(product, row, rows);
  }
}

// Meanwhile fetches the rows `next` of `streamed`.
inline void multiply(Product product, int64_t rows, Matrix streamed, RowRange next) {
  const int64_t steps = divide_up(rows, kTileRows) *
                        divide_up(product.c.stride, kTileVectors * kLanes) * product.depth;
  const int64_t bytes = next.size() * streamed.stride * static_cast<int64_t>(sizeof(float));
  Lookahead lookahead{reinterpret_cast<const std::byte*>(streamed[next.begin]),
                      std::min(kCacheLine, divide_up(bytes, std::max<int64_t>(steps, 1)))};
  product.lookahead = &lookahead;
  multiply_tiles<kTileRows, 4, 1>(product, 0, rows);
  finish_elu(product.finish, product.c.data, rows * product.c.stride);
}

HWY_INLINE RowRange block_at(int64_t row, RowRange rows) {
  return {row, std::min(row + kProductBlock, rows.end)};
}

// The block's rows, from `scratch` if they needed dropout.
inline Matrix dropped_block(Matrix input, const Dropout& dropout, RowRange block, float* scratch) {
  if (dropout.ids == nullptr) {
    return input.from(block.begin);
  }
  const Matrix dropped{scratch, input.stride};
  map_block({input.from(block.begin), dropped, dropout, 1, {}}, block.begin, block.size());
  return dropped;
}

inline void linear(const LinearArgs& args, RowRange rows, float* scratch) {
  for (RowRange block = block_at(rows.begin, rows); block.size() > 0;
       block = block_at(block.end, rows)) {
    const Matrix input = dropped_block(args.input, args.input_dropout, block, scratch);
    const Matrix output = args.output.from(block.begin);
    const bool drops_output = args.output_dropout.ids != nullptr;
    const Matrix result = drops_output ? Matrix{scratch, output.stride} : output;
    multiply({input.data, input.stride, 1, args.depth, args.weights, result,
              drops_output ? Finish{} : args.finish, nullptr},
             block.size(), args.input, block_at(block.end, rows));
    if (drops_output) {
      map_block({result, output, args.output_dropout, 1, args.finish}, block.begin, block.size());
    }
  }
}

inline void weight_gradient(const WeightGradientArgs& args, RowRange rows, float* scratch,
                            float* sums) {
  for (RowRange block = block_at(rows.begin, rows); block.size() > 0;
       block = block_at(block.end, rows)) {
    const Matrix input = dropped_block(args.input, args.dropout, block, scratch);
    multiply({args.output_gradient[block.begin], 1, args.output_gradient.stride, block.size(),
              input, Matrix{sums, input.stride}, Finish{nullptr, true}, nullptr},
             args.outputs, args.input, block_at(block.end, rows));
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
