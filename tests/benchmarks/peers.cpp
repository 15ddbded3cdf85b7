// MKL, GraphBLAS and a probe of the gather bandwidth, for peers.py. Rows have no padding.
#include <mkl.h>
#include <omp.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

extern "C" {
#include <GraphBLAS.h>
}

namespace {

constexpr matrix_descr kGeneral{SPARSE_MATRIX_TYPE_GENERAL, SPARSE_FILL_MODE_FULL,
                                SPARSE_DIAG_NON_UNIT};

// Both libraries return 0 for success.
void check(int status, const char* what) {
  if (status != 0) {
    std::fprintf(stderr, "%s failed with status %d\n", what, status);
    std::exit(1);
  }
}

// GraphBLAS frees what it is given.
template <typename T>
GrB_Index* copy_indices(const T* values, int64_t count) {
  auto* copy = static_cast<GrB_Index*>(std::malloc(count * sizeof(GrB_Index)));
  std::copy_n(values, count, copy);
  return copy;
}

// Lends the caller's rows to GraphBLAS without a copy.
class LentMatrix {
 public:
  LentMatrix(void* values, int64_t rows, int64_t width) {
    check(GrB_Matrix_new(&matrix, GrB_FP32, rows, width), "GrB_Matrix_new");
    check(GxB_Matrix_pack_FullR(matrix, &values, rows * width * sizeof(float), false, nullptr),
          "GxB_Matrix_pack_FullR");
  }
  LentMatrix(const LentMatrix&) = delete;
  LentMatrix& operator=(const LentMatrix&) = delete;
  ~LentMatrix() {
    void* values = nullptr;
    GrB_Index bytes = 0;
    check(GxB_Matrix_unpack_FullR(matrix, &values, &bytes, nullptr, nullptr),
          "GxB_Matrix_unpack_FullR");
    GrB_Matrix_free(&matrix);
  }

  GrB_Matrix matrix = nullptr;
};

template <int kWidth>
float gather(const float* table, const int32_t* indices, int64_t count, int64_t ahead) {
  constexpr int kLine = 16;
  using Vector = float __attribute__((vector_size(32)));
  constexpr int kParts = kWidth * sizeof(float) / sizeof(Vector);
  float total = 0;
#pragma omp parallel reduction(+ : total)
  {
    Vector sums[kParts] = {};
#pragma omp for schedule(static)
    for (int64_t i = 0; i < count; ++i) {
      if (ahead > 0 && i + ahead < count) {
        for (int column = 0; column < kWidth; column += kLine) {
          __builtin_prefetch(table + int64_t{indices[i + ahead]} * kWidth + column);
        }
      }
      const auto* row = reinterpret_cast<const Vector*>(table + int64_t{indices[i]} * kWidth);
      for (int part = 0; part < kParts; ++part) {
        sums[part] += row[part];
      }
    }
    for (const Vector& sum : sums) {
      total += sum[0];
    }
  }
  return total;
}

}  // namespace

extern "C" {

// MKL asks this before it chooses kernels, and keeps its best ones for Intel's processors.
int mkl_serv_intel_cpu_true() { return 1; }

const char* peers_start(int threads) {
  static MKLVersion version;
  omp_set_num_threads(threads);
  mkl_set_num_threads(threads);
  check(GrB_init(GrB_NONBLOCKING), "GrB_init");
  check(GxB_Global_Option_set(GxB_GLOBAL_NTHREADS, threads), "GxB_Global_Option_set");
  mkl_get_version(&version);
  return version.Processor;
}

sparse_matrix_t peers_mkl_create(int64_t rows, int32_t* offsets, int32_t* sources, float* ones,
                                 int64_t width) {
  constexpr int kExpectedCalls = 1000;
  sparse_matrix_t matrix = nullptr;
  check(mkl_sparse_s_create_csr(&matrix, SPARSE_INDEX_BASE_ZERO, rows, rows, offsets, offsets + 1,
                                sources, ones),
        "mkl_sparse_s_create_csr");
  check(mkl_sparse_set_mm_hint(matrix, SPARSE_OPERATION_NON_TRANSPOSE, kGeneral,
                               SPARSE_LAYOUT_ROW_MAJOR, width, kExpectedCalls),
        "mkl_sparse_set_mm_hint");
  check(mkl_sparse_optimize(matrix), "mkl_sparse_optimize");
  return matrix;
}

void peers_mkl_multiply(sparse_matrix_t matrix, const float* input, float* output, int64_t width) {
  check(mkl_sparse_s_mm(SPARSE_OPERATION_NON_TRANSPOSE, 1, matrix, kGeneral,
                        SPARSE_LAYOUT_ROW_MAJOR, input, width, width, 0, output, width),
        "mkl_sparse_s_mm");
}

void peers_mkl_destroy(sparse_matrix_t matrix) { mkl_sparse_destroy(matrix); }

// output (m x n) = left (m x k, or its transpose) * right (k x n, or its transpose)
void peers_mkl_dense(bool left_transposed, bool right_transposed, int64_t m, int64_t n, int64_t k,
                     const float* left, const float* right, float* output) {
  cblas_sgemm(CblasRowMajor, left_transposed ? CblasTrans : CblasNoTrans,
              right_transposed ? CblasTrans : CblasNoTrans, m, n, k, 1, left,
              left_transposed ? m : k, right, right_transposed ? k : n, 0, output, n);
}

GrB_Matrix peers_graphblas_create(int64_t rows, const int32_t* offsets, const int32_t* sources) {
  GrB_Index* offsets_copy = copy_indices(offsets, rows + 1);
  GrB_Index* sources_copy = copy_indices(sources, offsets[rows]);
  void* one = std::malloc(sizeof(float));
  *static_cast<float*>(one) = 1;
  GrB_Matrix matrix = nullptr;
  check(GrB_Matrix_new(&matrix, GrB_FP32, rows, rows), "GrB_Matrix_new");
  check(GxB_Matrix_Option_set(matrix, GxB_SPARSITY_CONTROL, GxB_SPARSE), "GxB_Matrix_Option_set");
  check(GxB_Matrix_pack_CSR(matrix, &offsets_copy, &sources_copy, &one,
                            (rows + 1) * sizeof(GrB_Index), offsets[rows] * sizeof(GrB_Index),
                            sizeof(float), true, false, nullptr),
        "GxB_Matrix_pack_CSR");
  return matrix;
}

// Adding into a full matrix with plus-times is the form for which GraphBLAS has SIMD kernels.
void peers_graphblas_multiply(GrB_Matrix matrix, float* input, float* output, int64_t rows,
                              int64_t width) {
#pragma omp parallel for
  for (int64_t row = 0; row < rows; ++row) {
    std::fill_n(output + row * width, width, 0.0F);
  }
  const LentMatrix lent_input(input, rows, width);
  const LentMatrix lent_output(output, rows, width);
  check(GrB_mxm(lent_output.matrix, nullptr, GrB_PLUS_FP32, GrB_PLUS_TIMES_SEMIRING_FP32, matrix,
                lent_input.matrix, nullptr),
        "GrB_mxm");
}

void peers_graphblas_destroy(GrB_Matrix matrix) { GrB_Matrix_free(&matrix); }

// Reads the rows of `table` that `indices` name, and writes nothing.
float peers_gather(const float* table, int64_t width, const int32_t* indices, int64_t count,
                   int64_t ahead) {
  check(width == 16 || width == 64 || width == 128 ? 0 : 1, "peers_gather at this width");
  const auto probe = width == 16 ? gather<16> : width == 64 ? gather<64> : gather<128>;
  return probe(table, indices, count, ahead);
}
}
