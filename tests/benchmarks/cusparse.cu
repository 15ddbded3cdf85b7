// cuSPARSE's product of a CSR matrix of ones and dense rows, on one GPU, for cusparse.py.
#include <cuda_runtime.h>
#include <cusparse.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

namespace {

constexpr float kOne = 1;
constexpr float kZero = 0;
constexpr cusparseOperation_t kAsIs = CUSPARSE_OPERATION_NON_TRANSPOSE;

void fail_unless(bool succeeded, const char* reason) {
  if (!succeeded) {
    std::fprintf(stderr, "cuSPARSE cannot run: %s\n", reason);
    std::exit(1);
  }
}

void check(cudaError_t status) { fail_unless(status == cudaSuccess, cudaGetErrorString(status)); }

void check(cusparseStatus_t status) {
  fail_unless(status == CUSPARSE_STATUS_SUCCESS, cusparseGetErrorString(status));
}

class DeviceMemory {
 public:
  explicit DeviceMemory(size_t bytes) { check(cudaMalloc(&data, bytes)); }
  template <typename T>
  DeviceMemory(const T* values, int64_t count) : DeviceMemory(count * sizeof(T)) {
    check(cudaMemcpy(data, values, count * sizeof(T), cudaMemcpyHostToDevice));
  }
  DeviceMemory(const DeviceMemory&) = delete;
  DeviceMemory& operator=(const DeviceMemory&) = delete;
  ~DeviceMemory() { cudaFree(data); }

  void* data = nullptr;
};

}  // namespace

// Sets up CUSPARSE_SPMM_CSR_ALG1, 2 or 3, and then hands `measure` a function that runs one product
// to its end. Returns 0, without calling it, if this cuSPARSE lacks the algorithm for such
// operands.
extern "C" int with_cusparse_product(int algorithm_number, int64_t nodes, int64_t width,
                                     const int32_t* offsets, const int32_t* sources,
                                     const float* rows, float* sums,
                                     void (*measure)(void (*run)(void*), void* product)) {
  const cusparseSpMMAlg_t algorithms[] = {CUSPARSE_SPMM_CSR_ALG1, CUSPARSE_SPMM_CSR_ALG2,
                                          CUSPARSE_SPMM_CSR_ALG3};
  const cusparseSpMMAlg_t algorithm = algorithms[algorithm_number - 1];
  const int64_t edges = offsets[nodes];
  const DeviceMemory device_offsets(offsets, nodes + 1);
  const DeviceMemory device_sources(sources, edges);
  const DeviceMemory ones(std::vector<float>(edges, 1).data(), edges);
  const DeviceMemory device_rows(rows, nodes * width);
  const DeviceMemory device_sums(sums, nodes * width);

  cusparseHandle_t handle = nullptr;
  cusparseSpMatDescr_t matrix = nullptr;
  cusparseDnMatDescr_t input = nullptr;
  cusparseDnMatDescr_t output = nullptr;
  check(cusparseCreate(&handle));
  check(cusparseCreateCsr(&matrix, nodes, nodes, edges, device_offsets.data, device_sources.data,
                          ones.data, CUSPARSE_INDEX_32I, CUSPARSE_INDEX_32I,
                          CUSPARSE_INDEX_BASE_ZERO, CUDA_R_32F));
  check(cusparseCreateDnMat(&input, nodes, width, width, device_rows.data, CUDA_R_32F,
                            CUSPARSE_ORDER_ROW));
  check(cusparseCreateDnMat(&output, nodes, width, width, device_sums.data, CUDA_R_32F,
                            CUSPARSE_ORDER_ROW));
  const auto call = [&](auto function, auto last_argument) {
    return function(handle, kAsIs, kAsIs, &kOne, matrix, input, &kZero, output, CUDA_R_32F,
                    algorithm, last_argument);
  };

  size_t buffer_bytes = 0;
  const cusparseStatus_t status = call(cusparseSpMM_bufferSize, &buffer_bytes);
  const bool is_supported = status != CUSPARSE_STATUS_NOT_SUPPORTED;
  if (is_supported) {
    check(status);
    const DeviceMemory buffer(buffer_bytes);
    check(call(cusparseSpMM_preprocess, buffer.data));
    auto product = [&] {
      check(call(cusparseSpMM, buffer.data));
      check(cudaDeviceSynchronize());
    };
    using Product = decltype(product);
    measure([](void* closure) { (*static_cast<Product*>(closure))(); }, &product);
    check(
        cudaMemcpy(sums, device_sums.data, nodes * width * sizeof(float), cudaMemcpyDeviceToHost));
  }
  check(cusparseDestroyDnMat(output));
  check(cusparseDestroyDnMat(input));
  check(cusparseDestroySpMat(matrix));
  check(cusparseDestroy(handle));
  return is_supported ? 1 : 0;
}
