find_package(Threads REQUIRED)

# A library of its own, so that the linker never gives it an instrumented copy of a template.
file(GLOB model_sources CONFIGURE_DEPENDS model/*.cpp)
add_library(mgg_gpu_model SHARED ${model_sources})
target_include_directories(mgg_gpu_model PUBLIC include nvshmem)
target_link_libraries(mgg_gpu_model PUBLIC mgg_headers PRIVATE Threads::Threads)
target_compile_options(mgg_gpu_model PRIVATE -O2 -fno-semantic-interposition)
target_link_options(mgg_gpu_model PRIVATE LINKER:-Bsymbolic LINKER:-z,nodelete)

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
