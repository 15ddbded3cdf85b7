# The CUDA back end's sources and how nvcc builds them. Tests build variants from the same list.
set(MGG_CUDA_SOURCES
    backend.cpp
    context.cpp
    graph/graph.cu
    graph/sample.cu
    operations/aggregate.cu
    operations/attention.cu
    operations/elementwise.cu
    operations/layer_norm.cu
    operations/linear.cu
    operations/loss.cu
    pipeline/get_kernels.cu
    pipeline/peer_kernels.cu
    pipeline/pipeline.cpp
    pipeline/self_test.cu
    runtime/device.cpp
    runtime/memory.cpp
    runtime/tensor.cpp
    transport/collectives.cu
    transport/nvshmem_transport.cu
    transport/thread_transport.cpp
    transport/transport.cpp)
list(TRANSFORM MGG_CUDA_SOURCES PREPEND "${CMAKE_CURRENT_LIST_DIR}/")

function(mgg_set_cuda_options target)
  set_target_properties(${target} PROPERTIES CUDA_STANDARD 17 CUDA_STANDARD_REQUIRED ON
                                             CUDA_VISIBILITY_PRESET hidden)
  set(options --extended-lambda -lineinfo -Xcompiler=-Wall,-Wextra)
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${options}>")
  target_link_libraries(${target} PRIVATE mgg_headers CUDA::cublas)
endfunction()

# mgg_add_cuda_backend(<target> [NVSHMEM <libraries>...])
# Adds the back end as a shared library. The CUDA language must be enabled.
function(mgg_add_cuda_backend target)
  cmake_parse_arguments(PARSE_ARGV 1 BACKEND "" "" NVSHMEM)
  find_package(CUDAToolkit REQUIRED)

  set(nvshmem_sources ${MGG_CUDA_SOURCES})
  list(FILTER nvshmem_sources INCLUDE REGEX "/(get_kernels|nvshmem_transport)\\.cu$")
  set(sources ${MGG_CUDA_SOURCES})
  list(REMOVE_ITEM sources ${nvshmem_sources})

  add_library(${target} SHARED ${sources})
  mgg_set_cuda_options(${target})
  # A skipped device link then fails the build, not the first run. NVSHMEM and the CUDA runtime
  # leave exit handlers behind, so the library is never unloaded.
  target_link_options(${target} PRIVATE LINKER:-z,defs,-z,nodelete)
  mgg_limit_exports(${target})
  if(NOT BACKEND_NVSHMEM)
    return()
  endif()

  # Only what calls NVSHMEM is relocatable device code, which costs registers. A function that a
  # kernel of 512 threads calls may take no more of them than the kernel has.
  add_library(${target}_nvshmem OBJECT ${nvshmem_sources})
  mgg_set_cuda_options(${target}_nvshmem)
  set_target_properties(${target}_nvshmem PROPERTIES CUDA_SEPARABLE_COMPILATION ON)
  target_compile_options(${target}_nvshmem PRIVATE --maxrregcount=128)
  target_link_libraries(${target}_nvshmem PRIVATE ${BACKEND_NVSHMEM})

  target_compile_definitions(${target} PRIVATE MGG_WITH_NVSHMEM)
  target_link_libraries(${target} PRIVATE ${target}_nvshmem ${BACKEND_NVSHMEM})
  set_target_properties(${target} PROPERTIES CUDA_RESOLVE_DEVICE_SYMBOLS ON)
  # CMake's own list for the runtime ends in rt, pthread and dl. Their archives are empty since glibc
  # 2.34, which nvlink warns about, so only the host's linker gets them.
  set_target_properties(${target} PROPERTIES CUDA_RUNTIME_LIBRARY None)
  target_link_libraries(${target} PRIVATE cudadevrt cudart_static -Wl,-lrt,-lpthread,-ldl)
endfunction()
