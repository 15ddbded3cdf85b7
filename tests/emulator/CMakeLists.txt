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
set(mutable_pattern "/(get_kernels\\.cu|peer_kernels\\.cu|transport\\.cpp)$")
set(mutable_sources ${MGG_CUDA_SOURCES})
set(common_sources ${MGG_CUDA_SOURCES})
list(FILTER mutable_sources INCLUDE REGEX "${mutable_pattern}")
list(FILTER common_sources EXCLUDE REGEX "${mutable_pattern}")
add_library(mgg_cuda_emulator_common OBJECT ${common_sources})
mgg_emulate(mgg_cuda_emulator_common)

function(mgg_add_emulated_backend target)
  add_library(${target} SHARED ${ARGN})
  mgg_emulate(${target})
  target_link_libraries(${target} PRIVATE mgg_cuda_emulator_common)
  mgg_limit_exports(${target})
endfunction()

mgg_add_emulated_backend(mgg_cuda_emulator ${mutable_sources})

find_package(GTest REQUIRED)
file(GLOB self_tests CONFIGURE_DEPENDS tests/*.cu)
add_executable(mgg_gpu_model_tests ${self_tests})
mgg_emulate(mgg_gpu_model_tests)
target_link_libraries(mgg_gpu_model_tests PRIVATE GTest::gtest_main)
add_test(NAME emulator.model COMMAND mgg_gpu_model_tests --gtest_brief=1)

# Most of their build time would go to reading the same headers again.
set_target_properties(mgg_gpu_model mgg_gpu_model_tests PROPERTIES
  UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

# Runs the suite of operation tests on the emulator: on threads, or on that many MPI processes.
find_program(MGG_OPEN_MPI_LAUNCHER NAMES mpirun.openmpi mpirun)
function(mgg_add_suite_run name)
  cmake_parse_arguments(PARSE_ARGV 1 RUN "" PROCESSES "WRAPPER;ENVIRONMENT;ARGUMENTS")
  set(launcher "")
  if(RUN_PROCESSES)
    set(launcher "${MGG_OPEN_MPI_LAUNCHER}" --allow-run-as-root --oversubscribe --bind-to none
                 -np ${RUN_PROCESSES})
  endif()
  add_test(NAME ${name} COMMAND ${RUN_WRAPPER} ${launcher} $<TARGET_FILE:mgg_native_tests>
                                --backend=cuda-emulator --gtest_brief=1 ${RUN_ARGUMENTS})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${RUN_ENVIRONMENT}")
endfunction()

mgg_add_suite_run(operations.emulator.threads)
mgg_add_suite_run(operations.emulator.one_host PROCESSES 3
  ARGUMENTS --gtest_filter=Collective.* --cases=2)
# Each rank has a mapped peer on its own host, and two that are not on the other.
mgg_add_suite_run(operations.emulator.two_hosts PROCESSES 4
  ENVIRONMENT MGG_EMULATOR_ISLAND=2 MGG_RANKS_PER_HOST=2
  ARGUMENTS --gtest_filter=Collective.* --cases=2)

add_subdirectory(mutants)
if(TARGET mgg_cuda)
  add_subdirectory(nvcc)
endif()
