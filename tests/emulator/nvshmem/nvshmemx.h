// For tests only, as nvshmem.h is.
#pragma once

#include "nvshmem.h"

struct nvshmemx_uniqueid_t {
  char opaque[128];
};

struct nvshmemx_init_attr_t {
  const nvshmemx_uniqueid_t* id;
  int rank;
  int size;
};

#define NVSHMEMX_UNIQUEID_INITIALIZER nvshmemx_uniqueid_t()
#define NVSHMEMX_INIT_ATTR_INITIALIZER nvshmemx_init_attr_t()

enum { NVSHMEMX_INIT_WITH_UNIQUEID = 8 };

#pragma GCC visibility push(default)

void nvshmemx_vendor_get_version_info(int* major, int* minor, int* patch);
int nvshmemx_get_uniqueid(nvshmemx_uniqueid_t* id);
int nvshmemx_set_attr_uniqueid_args(int rank, int size, const nvshmemx_uniqueid_t* id,
                                    nvshmemx_init_attr_t* attributes);
int nvshmemx_init_attr(unsigned flags, nvshmemx_init_attr_t* attributes);
int nvshmemx_init_status();

void nvshmemx_barrier_all_on_stream(cudaStream_t stream);
void nvshmemx_getmem_on_stream(void* destination, const void* source, size_t bytes, int pe,
                               cudaStream_t stream);

__device__ void nvshmemx_float_get_warp(float* destination, const float* source, size_t count,
                                        int pe);
__device__ void nvshmemx_float_get_nbi_warp(float* destination, const float* source, size_t count,
                                            int pe);
__device__ void nvshmemx_float_get_block(float* destination, const float* source, size_t count,
                                         int pe);

#pragma GCC visibility pop
