# Only Highway's headers are used, so libmgg.so needs no library of it at run time.
find_path(MGG_HIGHWAY_INCLUDE_DIR hwy/highway.h REQUIRED)

add_subdirectory(exchange)
target_link_libraries(mgg PRIVATE mgg_exchange)

target_sources(mgg PRIVATE
  context.cpp
  graph/graph.cpp
  graph/knobs.cpp
  graph/layout.cpp
  graph/lists.cpp
  graph/pass.cpp
  graph/sample.cpp
  graph/shared_sums.cpp
  graph/tiles.cpp
  operations/aggregate.cpp
  operations/attention.cpp
  operations/linear.cpp
  operations/publication.cpp
  operations/rowwise.cpp
  runtime/buffer.cpp
  runtime/instruction_sets.cpp
  runtime/machine.cpp
  runtime/tensor.cpp
  runtime/thread_pool.cpp)

function(mgg_add_kernels isa highway_target)
  set(target mgg_kernels_${isa})
  add_library(${target} OBJECT kernels/kernels.cpp)
  target_link_libraries(${target} PRIVATE mgg_headers)
  target_include_directories(${target} SYSTEM PRIVATE ${MGG_HIGHWAY_INCLUDE_DIR})
  target_compile_definitions(${target} PRIVATE MGG_ISA=${isa} HWY_COMPILE_ONLY_STATIC
    HWY_BASELINE_TARGETS=${highway_target} HWY_DISABLE_PCLMUL_AES)
  # The kernels say themselves what to unroll and what to fuse.
  target_compile_options(${target} PRIVATE -ffp-contract=off -fno-math-errno)
  if(CMAKE_BUILD_TYPE STREQUAL "Release" AND NOT MGG_SANITIZE)
    target_compile_options(${target} PRIVATE -O2)
  endif()
  target_sources(mgg PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  mgg_add_kernels(avx512 HWY_AVX3)
  mgg_add_kernels(avx2 HWY_AVX2)
  mgg_add_kernels(sse4 HWY_SSE4)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  mgg_add_kernels(neon HWY_NEON)
endif()
mgg_add_kernels(scalar HWY_SCALAR)
