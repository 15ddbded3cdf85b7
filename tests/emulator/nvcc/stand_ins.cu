// Lets nvcc compile and link the NVSHMEM paths where there is no NVSHMEM. They cannot run: the
// version is one that the back end refuses, and starting fails.
#include <nvshmemx.h>

void nvshmemx_vendor_get_version_info(int* major, int* minor, int* patch) {
  *major = *minor = *patch = 0;
}

int nvshmemx_get_uniqueid(nvshmemx_uniqueid_t*) { return 1; }
int nvshmemx_set_attr_uniqueid_args(int, int, const nvshmemx_uniqueid_t*, nvshmemx_init_attr_t*) {
  return 1;
}
int nvshmemx_init_attr(unsigned, nvshmemx_init_attr_t*) { return 1; }
int nvshmemx_init_status() { return NVSHMEM_STATUS_NOT_INITIALIZED; }
void nvshmem_finalize() {}

void* nvshmem_malloc(size_t) { return nullptr; }
void nvshmem_free(void*) {}
void* nvshmem_ptr(const void*, int) { return nullptr; }
void nvshmemx_barrier_all_on_stream(cudaStream_t) {}
void nvshmemx_getmem_on_stream(void*, const void*, size_t, int, cudaStream_t) {}

// In a library of their own, as the real ones partly are, so that they need the device link.
__device__ void nvshmem_float_get(float*, const float*, size_t, int) { __trap(); }
__device__ void nvshmemx_float_get_warp(float*, const float*, size_t, int) { __trap(); }
__device__ void nvshmemx_float_get_nbi_warp(float*, const float*, size_t, int) { __trap(); }
__device__ void nvshmemx_float_get_block(float*, const float*, size_t, int) { __trap(); }
__device__ void nvshmem_quiet() { __trap(); }
