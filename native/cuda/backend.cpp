// The library's entry point, and its description of this host's GPUs.
#include "core/backend.h"

#include <string>

#include "cuda/context.h"
#include "cuda/runtime/check.h"
#include "cuda/runtime/device.h"
#include "cuda/transport/transport.h"

namespace mgg::cuda {
namespace {

std::string dotted(int major, int minor) {
  return std::to_string(major) + "." + std::to_string(minor);
}

std::string cuda_version(int number) {
  constexpr int kPerMajor = 1000;
  constexpr int kPerMinor = 10;
  return dotted(number / kPerMajor, number % kPerMajor / kPerMinor);
}

std::string describe_libraries() {
  int driver = 0;
  int runtime = 0;
  int blas_major = 0;
  int blas_minor = 0;
  check(cudaDriverGetVersion(&driver), "find the driver's version");
  check(cudaRuntimeGetVersion(&runtime), "find its version");
  check(cublasGetProperty(MAJOR_VERSION, &blas_major), "find its version");
  check(cublasGetProperty(MINOR_VERSION, &blas_minor), "find its version");
  const std::string text = "CUDA runtime " + cuda_version(runtime) + ", driver " +
                           cuda_version(driver) + ", cuBLAS " + dotted(blas_major, blas_minor);
#ifdef MGG_WITH_NVSHMEM
  return text + "\nNVSHMEM " + nvshmem_version();
#else
  return text + "\nbuilt without NVSHMEM: several GPUs work only as threads of one process";
#endif
}

std::string describe_device(int ordinal, int devices) {
  const cudaDeviceProp properties = device_properties(ordinal);
  std::string text = "GPU " + std::to_string(ordinal) + ": " + properties.name +
                     ", compute capability " + dotted(properties.major, properties.minor) + ", " +
                     std::to_string(properties.multiProcessorCount) + " SMs, " +
                     mebibytes(static_cast<int64_t>(properties.totalGlobalMem));
  std::string peers;
  for (int peer = 0; peer < devices; ++peer) {
    if (peer != ordinal && can_access_peer(ordinal, peer)) {
      peers += " " + std::to_string(peer);
    }
  }
  if (devices > 1) {
    text += peers.empty() ? ", no peer access" : ", peer access to" + peers;
  }
  return text;
}

class CudaBackend final : public Backend {
 public:
  BackendDescription describe() override {
    const int devices = count_devices();
    std::string text = describe_libraries();
    for (int ordinal = 0; ordinal < devices; ++ordinal) {
      text += "\n" + describe_device(ordinal, devices);
    }
    return {devices, text};
  }

  std::unique_ptr<mgg_context> create_context(const mgg_context_options& options) override {
    return cuda::create_context(options);
  }
};

}  // namespace
}  // namespace mgg::cuda

mgg::Backend* mgg_backend_entry(int32_t interface_version) {
  static mgg::cuda::CudaBackend backend;
  return interface_version == MGG_INTERFACE_VERSION ? &backend : nullptr;
}
