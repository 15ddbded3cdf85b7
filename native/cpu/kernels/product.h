// Tall, thin dense products. The tall matrix is read once, where it lies: packing it, as a BLAS
// does, would cost as much as multiplying it.
#pragma once

#include "cpu/kernels/elementwise.h"
#include "cpu/kernels/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace mgg::cpu::MGG_ISA {

// A block's rows one after another, in `scratch` if they have gaps or need dropout.
inline Matrix packed(const RowBlock& block, Matrix from, const Dropout& dropout, float* scratch) {
  if (dropout.ids == nullptr && !block.has_gaps()) {
    return from.from(block[0]);
  }
  float* to = scratch;
  for (const int64_t row : block) {
    if (dropout.ids == nullptr) {
      std::copy_n(from[row], from.stride, to);
    } else {
      map_row(from[row], {dropout, row, 1, {}, from.stride}, to);
    }
    to += from.stride;
  }
  return {scratch, from.stride};
}

// Fetches the next block's rows while this one is multiplied.
class Lookahead {
 public:
  // Rows without gaps are fetched a little in every step of a tile's loop.
  struct Stream {
    const std::byte* next;
    int64_t bytes_per_step;
  };

  Lookahead(const RowBlock& block, Matrix input, Matrix other, int64_t tiles,
            int64_t steps_per_tile)
      : stream{reinterpret_cast<const std::byte*>(input[block.upcoming()[0]]), 0},
        rows_(block.upcoming()),
        matrices_{input, other} {
    const int64_t lines = kBlockRows * divide_up(input.stride, kLineFloats);
    if (block.has_gaps()) {
      lines_per_tile_ = divide_up(lines + kBlockRows * divide_up(other.stride, kLineFloats), tiles);
    } else {
      stream.bytes_per_step = divide_up(lines * kCacheLine, tiles * steps_per_tile);
      stream.bytes_per_step = std::min(stream.bytes_per_step, kCacheLine);
    }
  }

  // Scattered rows are fetched a few cache lines before each tile.
  HWY_INLINE void start_tile() {
    for (int64_t line = 0; line < lines_per_tile_; ++line, next_ += kLineFloats) {
      if (next_ >= end_) {
        if (started_ == 2 * kBlockRows) {
          return;
        }
        const Matrix matrix = matrices_[started_ % 2];
        next_ = matrix[rows_[started_++ / 2]];
        end_ = next_ + matrix.stride;
      }
      __builtin_prefetch(next_, 0, 2);
    }
  }

  Stream stream;

 private:
  const int64_t* rows_;
  Matrix matrices_[2];
  int64_t lines_per_tile_ = 0;
  int64_t started_ = 0;
  const float* next_ = nullptr;
  const float* end_ = nullptr;
};

// A matrix, or those of its rows that are listed.
struct ListedRows {
  Matrix matrix;
  const int64_t* rows = nullptr;
  [[nodiscard]] HWY_INLINE float* operator[](int64_t index) const {
    return matrix[rows == nullptr ? index : rows[index]];
  }
};

// c = finish(a * b), or the same of a's transpose.
struct Product {
  ListedRows a;
  int64_t depth;
  Matrix b;
  ListedRows c;
  Finish finish;
  Lookahead* lookahead = nullptr;
};

constexpr int kTileRows = 6;
constexpr int kTileVectors = kLanes == 16 ? 4 : 2;

template <bool kTransposed, int kRows>
struct ProductTile {
  template <int kVectors>
  struct Panel {
    using Sums = Floats[kRows][kVectors];

    HWY_INLINE static void add(const float* const* a, int64_t offset, const float* b, Sums& sums) {
      Floats right[kVectors];
      MGG_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        right[v] = load(b + v * kLanes);
      }
      MGG_UNROLL
      for (int r = 0; r < kRows; ++r) {
        const Floats left = splat(a[r][offset]);
        MGG_UNROLL
        for (int v = 0; v < kVectors; ++v) {
          sums[r][v] = hn::MulAdd(left, right[v], sums[r][v]);
        }
      }
    }

    HWY_NOINLINE static void run(int64_t column, const Product& product, int64_t first_row) {
      product.lookahead->start_tile();
      Lookahead::Stream stream = product.lookahead->stream;
      Sums sums;
      const float* a[kRows];
      MGG_UNROLL
      for (int r = 0; r < kRows; ++r) {
        clear<kVectors>(sums[r]);
        a[r] = kTransposed ? product.a.matrix.data + first_row + r : product.a[first_row + r];
      }
      const int64_t a_step = kTransposed ? product.a.matrix.stride : 1;
      const int64_t b_step = product.b.stride;
      const int64_t end = product.depth * a_step;
      const float* b = product.b.data + column;
      for (int64_t offset = 0; offset < end; offset += a_step, b += b_step) {
        __builtin_prefetch(stream.next, 0, 2);
        stream.next += stream.bytes_per_step;
        add(a, offset, b, sums);
      }
      product.lookahead->stream = stream;
      const Finish finish = product.finish;
      const ListedRows c = product.c;
      MGG_UNROLL
      for (int r = 0; r < kRows; ++r) {
        finish_and_store<kVectors>(sums[r], finish, c[first_row + r], column);
      }
    }
  };
};

template <bool kTransposed, int kRows, int... kFewer>
HWY_INLINE void multiply_tiles(const Product& product, int64_t row, int64_t rows) {
  for (; row + kRows <= rows; row += kRows) {
    for_each_panel<ProductTile<kTransposed, kRows>::template Panel, kTileVectors, 2, 1>(
        0, product.c.matrix.stride, product, row);
  }
  if constexpr (sizeof...(kFewer) > 0) {
    multiply_tiles<kTransposed, kFewer...>(product, row, rows);
  }
}

template <bool kTransposed>
void multiply(Product product, int64_t rows, const RowBlock& block, Matrix input, Matrix other) {
  const int64_t tiles =
      divide_up(rows, kTileRows) * divide_up(product.c.matrix.stride, kTileVectors * kLanes);
  Lookahead lookahead(block, input, other, tiles, product.depth);
  product.lookahead = &lookahead;
  multiply_tiles<kTransposed, kTileRows, 4, 1>(product, 0, rows);
}

inline void linear(const LinearArgs& args, RowRange rows, float* scratch) {
  const bool drops_output = args.output_dropout.ids != nullptr;
  for (RowBlock block(args.rows, rows); block.next();) {
    const ListedRows input =
        args.input_dropout.ids == nullptr
            ? ListedRows{args.input, block.begin()}
            : ListedRows{packed(block, args.input, args.input_dropout, scratch)};
    const ListedRows output{args.output, block.begin()};
    const ListedRows result = drops_output ? ListedRows{{scratch, args.output.stride}} : output;
    multiply<false>(
        {input, args.depth, args.weights, result, drops_output ? Finish{} : args.finish},
        block.size(), block, args.input, args.output);
    for (int64_t i = 0; drops_output && i < block.size(); ++i) {
      map_row(result[i], {args.output_dropout, block[i], 1, args.finish, args.output.stride},
              output[i]);
    }
    finish_elu(args.finish, args.output, block);
  }
}

inline void weight_gradient(const WeightGradientArgs& args, RowRange rows, float* scratch,
                            float* sums) {
  for (RowBlock block(args.rows, rows); block.next();) {
    const Matrix input = packed(block, args.input, args.dropout, scratch);
    const Matrix gradient =
        packed(block, args.output_gradient, {}, scratch + kBlockRows * input.stride);
    multiply<true>({{gradient}, block.size(), input, {{sums, input.stride}}, {nullptr, true}},
                   args.outputs, block, args.input, args.output_gradient);
  }
}

}  // namespace mgg::cpu::MGG_ISA
HWY_AFTER_NAMESPACE();
