# Builds libmgg_cuda.so where there is an nvcc that works.
include(sources.cmake)

find_program(
  MGG_NVCC nvcc
  HINTS ENV CUDA_HOME ENV CUDA_PATH
  PATHS /usr/local/cuda
  PATH_SUFFIXES bin)
if(NOT CMAKE_CUDA_COMPILER)
  if(DEFINED ENV{CUDACXX})
    set(MGG_NVCC "$ENV{CUDACXX}")
  endif()
  if(NOT MGG_NVCC)
    message(STATUS "Mgg: no CUDA back end, because nvcc was not found")
    return()
  endif()
  set(CMAKE_CUDA_COMPILER "${MGG_NVCC}" CACHE FILEPATH "CUDA compiler")
endif()

# nvcc refuses a g++ that is newer than itself. Sets `result` to the first one that it takes.
function(mgg_find_host_compiler result)
  set(probe "${CMAKE_CURRENT_BINARY_DIR}/probe.cu")
  file(WRITE "${probe}" "")
  foreach(compiler "${CMAKE_CXX_COMPILER}" g++-14 g++-13 g++-12 g++-11 g++-10)
    find_program(path "${compiler}" NO_CACHE)
    if(path)
      execute_process(COMMAND "${CMAKE_CUDA_COMPILER}" -ccbin "${path}" -E "${probe}"
                      RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
      if(NOT failed)
        set(${result} "${path}" CACHE FILEPATH "The compiler that nvcc uses for host code")
        return()
      endif()
    endif()
    unset(path)
  endforeach()
endfunction()

if(NOT CMAKE_CUDA_HOST_COMPILER AND NOT DEFINED ENV{CUDAHOSTCXX})
  mgg_find_host_compiler(CMAKE_CUDA_HOST_COMPILER)
  if(NOT CMAKE_CUDA_HOST_COMPILER)
    message(STATUS "Mgg: no CUDA back end, because ${CMAKE_CUDA_COMPILER} accepts no installed "
                   "g++; install an older one, such as g++-11, or name one in CUDAHOSTCXX")
    return()
  endif()
endif()

if(NOT CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  execute_process(COMMAND "${CMAKE_CUDA_COMPILER}" --list-gpu-code OUTPUT_VARIABLE known)
  set(architectures "")
  foreach(architecture 70 80 90)
    if(known MATCHES "sm_${architecture}")
      list(APPEND architectures ${architecture}-real)
    endif()
  endforeach()
  # The newest also as PTX, for later GPUs.
  list(TRANSFORM architectures REPLACE "-real" "" AT -1)
  set(CMAKE_CUDA_ARCHITECTURES "${architectures}" CACHE STRING "CUDA architectures")
endif()
enable_language(CUDA)
if(CMAKE_CUDA_COMPILER_VERSION VERSION_LESS 11.8)
  message(STATUS "Mgg: no CUDA back end, because it needs CUDA 11.8 or later, and "
                 "${CMAKE_CUDA_COMPILER} is ${CMAKE_CUDA_COMPILER_VERSION}")
  return()
endif()

include(nvshmem.cmake)
mgg_find_nvshmem(nvshmem_libraries)
mgg_add_cuda_backend(mgg_cuda NVSHMEM ${nvshmem_libraries})
if(nvshmem_libraries)
  set(reach "with NVSHMEM")
else()
  set(reach "without NVSHMEM (set NVSHMEM_HOME to run a process per GPU)")
endif()
message(STATUS "Mgg: CUDA ${CMAKE_CUDA_COMPILER_VERSION} back end for "
               "${CMAKE_CUDA_ARCHITECTURES}, ${reach}")
