#include <cublas_v2.h>

#include <array>

#include "support.h"

namespace {

using Runtime = Emulator;

TEST_F(Runtime, TheDeviceSaysThatItIsEmulated) {
  cudaDeviceProp properties{};
  cudaGetDeviceProperties(&properties, 0);
  EXPECT_TRUE(says(properties.name, "Emulated"));
}

TEST_F(Runtime, WorkRunsOnlyWhenItsOwnStreamIsAwaited) {
  void* managed = nullptr;
  cudaMallocManaged(&managed, sizeof(float));
  auto* value = static_cast<float*>(managed);
  *value = 0;
  cudaStream_t stream = nullptr;
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  const auto set_to_one = [=] { *value = 1; };
  launch(1, 1, set_to_one, 0, stream);
  cudaStreamSynchronize(nullptr);
  EXPECT_EQ(*value, 0);
  cudaStreamSynchronize(stream);
  EXPECT_EQ(*value, 1);
  cudaStreamDestroy(stream);
}

TEST_F(Runtime, RejectsLaunchesPastTheLimitsOfAnA100) {
  const auto nothing = [] {};
  EXPECT_EQ(launch(1, 1024, nothing), cudaSuccess);
  EXPECT_EQ(launch(1, 1025, nothing), cudaErrorInvalidConfiguration);
  EXPECT_EQ(launch(1, dim3(1, 1, 65), nothing), cudaErrorInvalidConfiguration);
  EXPECT_EQ(launch(0, 1, nothing), cudaErrorInvalidConfiguration);
  EXPECT_EQ(launch(dim3(1, 65536), 1, nothing), cudaErrorInvalidConfiguration);
  EXPECT_EQ(launch(1U << 31U, 1, nothing), cudaErrorInvalidConfiguration);
  EXPECT_EQ(launch(1, 1, [large = std::array<char, 4097>()] { (void)large; }),
            cudaErrorInvalidValue);
}

TEST_F(Runtime, MuchSharedMemoryMustBeAskedFor) {
  auto nothing = [] {};
  const auto kernel = run_body<decltype(nothing)>;
  constexpr auto kLimit = cudaFuncAttributeMaxDynamicSharedMemorySize;
  constexpr int kMost = 163 * 1024;
  EXPECT_EQ(launch(1, 1, nothing, 48 * 1024), cudaSuccess);
  EXPECT_EQ(launch(1, 1, nothing, 48 * 1024 + 1), cudaErrorInvalidValue);
  EXPECT_EQ(cudaFuncSetAttribute(kernel, kLimit, kMost + 1), cudaErrorInvalidValue);
  EXPECT_EQ(cudaFuncSetAttribute(kernel, kLimit, kMost), cudaSuccess);
  EXPECT_EQ(launch(1, 1, nothing, kMost), cudaSuccess);
}

TEST_F(Runtime, RejectsACopyInTheWrongDirection) {
  float value = 0;
  EXPECT_EQ(cudaMemcpyAsync(&value, device_floats(1), sizeof value, cudaMemcpyHostToDevice),
            cudaErrorInvalidValue);
}

TEST_F(Runtime, RejectsTheStreamOfAnotherDevice) {
  cudaStream_t stream = nullptr;
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  cudaSetDevice(1);
  EXPECT_EQ(cudaMemsetAsync(device_floats(1), 0, 1, stream), cudaErrorInvalidResourceHandle);
}

TEST_F(Runtime, MultipliesMatricesStoredByColumn) {
  float* a = device_floats(6);
  float* b = device_floats(3);
  float* c = device_floats(2);
  upload(a, {1, 2, 3, 4, 5, 6});
  upload(b, {1, 10, 100});
  cublasHandle_t handle = nullptr;
  cublasCreate(&handle);
  const auto multiply = [&](cublasOperation_t operation, int stride, float old_scale) {
    const float one = 1;
    return cublasSgemm(handle, operation, CUBLAS_OP_N, 2, 1, 3, &one, a, stride, b, 3, &old_scale,
                       c, 2);
  };
  multiply(CUBLAS_OP_N, 2, 0);
  EXPECT_EQ(download(c, 2), (std::vector<float>{531, 642}));
  multiply(CUBLAS_OP_T, 3, 1);
  EXPECT_EQ(download(c, 2), (std::vector<float>{531 + 321, 642 + 654}));
  EXPECT_EQ(multiply(CUBLAS_OP_T, 2, 0), CUBLAS_STATUS_INVALID_VALUE);
  multiply(CUBLAS_OP_N, 3, 0);
  EXPECT_TRUE(says(outcome(), "out of bounds"));
  cublasDestroy(handle);
}

}  // namespace
