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

# mgg_add_cuda_backend(<target> [NVSHMEM <libraries>...])
# Adds the back end as a shared library. The CUDA language must be enabled.
function(mgg_add_cuda_backend target)
  cmake_parse_arguments(PARSE_ARGV 1 BACKEND "" "" NVSHMEM)
  find_package(CUDAToolkit REQUIRED)

  set(sources ${MGG_CUDA_SOURCES})
  if(NOT BACKEND_NVSHMEM)
    list(FILTER sources EXCLUDE REGEX "/(get_kernels|nvshmem_transport)\\.cu$")
  endif()
  add_library(${target} SHARED ${sources})
  set_target_properties(
    ${target}
    PROPERTIES CUDA_STANDARD 17
               CUDA_STANDARD_REQUIRED ON
               CUDA_VISIBILITY_PRESET hidden
               CUDA_RUNTIME_LIBRARY Static)
  target_compile_options(
    ${target} PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:--extended-lambda;-lineinfo;-Xcompiler=-Wall,-Wextra>")
  target_link_libraries(${target} PRIVATE mgg_headers CUDA::cudart_static CUDA::cublas)
  # A skipped device link then fails the build, not the first run. NVSHMEM and the CUDA runtime
  # leave exit handlers behind, so the library is never unloaded.
  target_link_options(${target} PRIVATE "$<HOST_LINK:LINKER:-z,defs,-z,nodelete>")
  mgg_limit_exports(${target})

  if(BACKEND_NVSHMEM)
    target_compile_definitions(${target} PRIVATE MGG_WITH_NVSHMEM)
    target_link_libraries(${target} PRIVATE ${BACKEND_NVSHMEM})
    set_target_properties(${target} PROPERTIES CUDA_SEPARABLE_COMPILATION ON
                                               CUDA_RESOLVE_DEVICE_SYMBOLS ON)
  endif()
endfunction()
