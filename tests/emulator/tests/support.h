#pragma once

#include <cuda_runtime.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <string>
#include <vector>

extern __shared__ __align__(16) unsigned char mgg_shared_memory[];

constexpr unsigned kFullMask = 0xFFFFFFFFU;
constexpr int kLanes = 32;
constexpr size_t kSharedBytes = 1024;

inline __device__ float* shared_floats() { return reinterpret_cast<float*>(mgg_shared_memory); }

template <typename Body>
__global__ void run_body(Body body) {
  body();
}

template <typename Body>
cudaError_t launch(dim3 grid, dim3 block, Body body, size_t shared_bytes = kSharedBytes,
                   cudaStream_t stream = nullptr) {
  const cudaLaunchConfig_t config{grid, block, shared_bytes, stream};
  return cudaLaunchKernelEx(&config, run_body<Body>, body);
}

// Waits for the device, and returns its error or else "no error".
inline std::string outcome() { return cudaGetErrorString(cudaDeviceSynchronize()); }

inline float* device_floats(size_t count) {
  void* address = nullptr;
  cudaMalloc(&address, count * sizeof(float));
  return static_cast<float*>(address);
}

inline void upload(float* destination, const std::vector<float>& values) {
  cudaMemcpyAsync(destination, values.data(), values.size() * sizeof(float),
                  cudaMemcpyHostToDevice);
}

inline std::vector<float> download(const float* source, size_t count) {
  std::vector<float> values(count);
  cudaMemcpyAsync(values.data(), source, count * sizeof(float), cudaMemcpyDeviceToHost);
  EXPECT_EQ(outcome(), "no error");
  return values;
}

// Passes if the text has the words in it.
inline testing::AssertionResult says(const std::string& text, const char* words) {
  return testing::AssertionResult(text.find(words) != std::string::npos) << text;
}

// Leaves the devices and settings as it found them.
class Emulator : public testing::Test {
 protected:
  void set(const char* name, const char* value) {
    setenv(name, value, 1);
    changed_.push_back(name);
  }

  void TearDown() override {
    for (const char* name : changed_) {
      unsetenv(name);
    }
    for (const int device : {1, 0}) {
      cudaSetDevice(device);
      cudaDeviceReset();
    }
  }

 private:
  std::vector<const char*> changed_;
};
