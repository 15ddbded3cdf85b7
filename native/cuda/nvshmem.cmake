# Sets `result` to NVSHMEM's libraries, or to nothing if there are none. The files are looked for
# one by one, because NVSHMEM's Python wheels have neither a CMake package nor an unversioned name
# for the host library.
function(mgg_find_nvshmem result)
  # Remembered, so that a build from a shell without the variable does not lose NVSHMEM.
  if(DEFINED ENV{NVSHMEM_HOME})
    set(NVSHMEM_HOME "$ENV{NVSHMEM_HOME}" CACHE PATH "Where NVSHMEM is installed" FORCE)
  endif()
  if(NVSHMEM_HOME)
    set(where PATHS "${NVSHMEM_HOME}" NO_DEFAULT_PATH)
  else()
    set(where PATHS /usr/local/nvshmem)
  endif()
  # NVIDIA's system packages keep a folder for each major version of CUDA.
  string(REGEX MATCH "^[0-9]+" cuda "${CMAKE_CUDA_COMPILER_VERSION}")
  set(folders lib lib64 nvshmem/${cuda} lib/${CMAKE_LIBRARY_ARCHITECTURE}/nvshmem/${cuda})
  find_path(headers nvshmemx.h ${where} PATH_SUFFIXES include nvshmem_${cuda}
                                                      include/nvshmem_${cuda} NO_CACHE)
  find_library(host NAMES nvshmem_host libnvshmem_host.so.3 ${where} PATH_SUFFIXES ${folders}
               NO_CACHE)
  find_library(device libnvshmem_device.a ${where} PATH_SUFFIXES ${folders} NO_CACHE)

  set(${result} "" PARENT_SCOPE)
  set(version "")
  if(headers AND EXISTS "${headers}/non_abi/nvshmem_version.h")
    file(STRINGS "${headers}/non_abi/nvshmem_version.h" version
         REGEX "define NVSHMEM_VENDOR_MAJOR_VERSION +3$")
  endif()
  if(NOT (version AND host AND device))
    if(NVSHMEM_HOME)
      message(FATAL_ERROR "NVSHMEM_HOME is ${NVSHMEM_HOME}, which lacks one of NVSHMEM 3's "
                          "include/nvshmemx.h, lib/libnvshmem_host.so.3 and lib/libnvshmem_device.a")
    endif()
    return()
  endif()

  add_library(mgg_nvshmem_host SHARED IMPORTED)
  add_library(mgg_nvshmem_device STATIC IMPORTED)
  set_target_properties(mgg_nvshmem_host PROPERTIES IMPORTED_LOCATION "${host}")
  set_target_properties(mgg_nvshmem_device PROPERTIES IMPORTED_LOCATION "${device}")
  target_include_directories(mgg_nvshmem_device INTERFACE "${headers}")
  set(${result} mgg_nvshmem_device mgg_nvshmem_host PARENT_SCOPE)
endfunction()
