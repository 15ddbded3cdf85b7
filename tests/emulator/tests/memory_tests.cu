#include <cuda_pipeline_primitives.h>

#include <cstring>

#include "support.h"

namespace {

using Memory = Emulator;

TEST_F(Memory, FreshAndSharedMemoryHoldPoison) {
  float* values = device_floats(2);
  launch(1, 1, [] { *shared_floats() = 1; });
  launch(1, 1, [=] { values[1] = *shared_floats(); });
  for (const float value : download(values, 2)) {
    EXPECT_TRUE(isnan(value));
  }
}

TEST_F(Memory, RejectsAnAccessOneElementOutside) {
  float* values = device_floats(3);
  for (const int index : {-1, 3}) {
    launch(1, 1, [=] { values[0] = values[index]; });
    EXPECT_TRUE(says(outcome(), "out of bounds"));
    cudaDeviceReset();
  }
  launch(1, 1, [] { shared_floats()[kSharedBytes / sizeof(float)] = 0; });
  EXPECT_TRUE(says(outcome(), "bytes of shared memory"));
  cudaDeviceReset();
  cudaMemsetAsync(values, 0, 13);
  EXPECT_TRUE(says(outcome(), "out of bounds"));
}

TEST_F(Memory, RejectsFreedMemory) {
  float* values = device_floats(1);
  cudaFree(values);
  launch(1, 1, [=] { *values = 0; });
  EXPECT_TRUE(says(outcome(), "freed buffer"));
  cudaDeviceReset();
  EXPECT_EQ(cudaFree(values), cudaErrorInvalidValue);
}

TEST_F(Memory, RejectsAMisalignedVector) {
  float* values = device_floats(8);
  launch(1, 1, [=] {
    *reinterpret_cast<float4*>(shared_floats()) = *reinterpret_cast<float4*>(values + 2);
  });
  EXPECT_TRUE(says(outcome(), "misaligned"));
}

TEST_F(Memory, RejectsAHostReadOfDeviceMemory) {
  const volatile float* values = device_floats(1);
  [[maybe_unused]] const float value = *values;
  EXPECT_TRUE(says(outcome(), "the host used"));
}

TEST_F(Memory, RejectsAHostMemcpyOfDeviceMemory) {
  static std::vector<float> copy(5);
  std::memcpy(copy.data(), device_floats(copy.size()), copy.size() * sizeof(float));
  EXPECT_TRUE(says(outcome(), "the host used"));
}

TEST_F(Memory, RejectsAKernelsUseOfHostMemory) {
  std::vector<float> values(1);
  launch(1, 1, [address = values.data()] { *address = 1; });
  EXPECT_TRUE(says(outcome(), "not device memory"));
}

TEST_F(Memory, AnotherDevicesMemoryNeedsPeerAccess) {
  float* values = device_floats(1);
  cudaSetDevice(1);
  const auto write = [=] { *values = 1; };
  launch(1, 1, write);
  EXPECT_TRUE(says(outcome(), "no peer access"));
  cudaDeviceReset();
  EXPECT_EQ(cudaDeviceEnablePeerAccess(0, 0), cudaSuccess);
  launch(1, 1, write);
  EXPECT_EQ(outcome(), "no error");
  set("MGG_EMULATOR_ISLAND", "2");
  EXPECT_EQ(cudaDeviceEnablePeerAccess(2, 0), cudaErrorInvalidDevice);
}

TEST_F(Memory, RejectsAReadOnlyLoadOfWhatTheKernelWrote) {
  float* values = device_floats(2);
  launch(1, 1, [=] {
    values[0] = 1;
    values[1] = __ldg(values);
  });
  EXPECT_TRUE(says(outcome(), "__ldg"));
}

// Copies two groups, waits for all but `groups_left`, and reads group `wanted`.
float* copy_asynchronously(size_t groups_left, int wanted) {
  float* values = device_floats(8);
  upload(values, {1, 2, 3, 4, 5, 6, 7, 8});
  float* result = device_floats(1);
  launch(1, 1, [=] {
    for (const int first : {0, 4}) {
      __pipeline_memcpy_async(shared_floats() + first, values + first, 16);
      __pipeline_commit();
    }
    __pipeline_wait_prior(groups_left);
    *result = shared_floats()[wanted * 4 + 3];
  });
  return result;
}

TEST_F(Memory, AnAsynchronousCopyLandsOnlyAtTheWaitForItsGroup) {
  EXPECT_EQ(download(copy_asynchronously(0, 1), 1)[0], 8);
  EXPECT_EQ(download(copy_asynchronously(1, 0), 1)[0], 4);
  copy_asynchronously(1, 1);
  EXPECT_TRUE(says(outcome(), "before the wait"));
}

TEST_F(Memory, AWaitDoesNotCoverAnUncommittedCopy) {
  float* values = device_floats(4);
  launch(1, 1, [=] {
    __pipeline_memcpy_async(shared_floats(), values, 16);
    __pipeline_wait_prior(0);
    *values = *shared_floats();
  });
  EXPECT_TRUE(says(outcome(), "before the wait"));
}

TEST_F(Memory, RejectsAMisalignedAsynchronousCopy) {
  const float* values = device_floats(8);
  launch(1, 1, [=] { __pipeline_memcpy_async(shared_floats(), values + 2, 16); });
  EXPECT_TRUE(says(outcome(), "misaligned cp.async"));
}

}  // namespace
