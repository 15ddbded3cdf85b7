find_package(Threads REQUIRED)

# A library of its own, so that the linker never gives it an instrumented copy of a template.
file(GLOB model_sources CONFIGURE_DEPENDS model/*.cpp)
add_library(mgg_gpu_model SHARED ${model_sources})
target_include_directories(mgg_gpu_model PUBLIC include nvshmem)
target_link_libraries(mgg_gpu_model PUBLIC mgg_headers PRIVATE Threads::Threads)
target_compile_options(mgg_gpu_model PRIVATE -O2 -fno-semantic-interposition)
target_link_options(mgg_gpu_model PRIVATE LINKER:-Bsymbolic-functions LINKER:-z,nodelete)

# Makes a target's CUDA sources C++, with a call to the model before each load and store.
function(mgg_emulate target)
  get_target_property(sources ${target} SOURCES)
  set_source_files_properties(${sources} TARGET_DIRECTORY ${target} PROPERTIES LANGUAGE CXX)
  target_link_libraries(${target} PRIVATE mgg_gpu_model)
  target_compile_definitions(${target} PRIVATE MGG_WITH_NVSHMEM)
  target_compile_options(${target} PRIVATE
    -O1 -g1 -fsanitize=thread,alignment -fno-plt -fno-strict-aliasing -Wno-unknown-pragmas
    $<$<CXX_COMPILER_ID:GNU>:--param=tsan-instrument-func-entry-exit=0>)
  target_link_options(${target} PRIVATE
    LINKER:--wrap=memcpy,--wrap=memmove,--wrap=memset,-z,defs)
endfunction()

include("${PROJECT_SOURCE_DIR}/native/cuda/sources.cmake")
add_library(mgg_cuda_emulator SHARED ${MGG_CUDA_SOURCES})
mgg_emulate(mgg_cuda_emulator)
mgg_limit_exports(mgg_cuda_emulator)

find_package(GTest REQUIRED)
file(GLOB self_tests CONFIGURE_DEPENDS tests/*.cu)
add_executable(mgg_gpu_model_tests ${self_tests})
mgg_emulate(mgg_gpu_model_tests)
target_link_libraries(mgg_gpu_model_tests PRIVATE GTest::gtest_main)
add_test(NAME emulator.model COMMAND mgg_gpu_model_tests --gtest_brief=1)

# Most of their build time would go to reading the same headers again.
set_target_properties(mgg_gpu_model mgg_gpu_model_tests PROPERTIES
  UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
