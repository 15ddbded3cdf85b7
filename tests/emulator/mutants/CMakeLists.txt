# A copy of the back end in which MGG_EMULATOR_REMOVE leaves out one synchronising statement. One
# library serves all mutations, and only the sources that they reach are compiled again.
set(copies "${CMAKE_CURRENT_BINARY_DIR}/sources")

# Makes `statement` removable where it follows `context`, and adds a test that its loss is noticed.
function(mgg_mutation name file context statement fetch diagnosis)
  set(original "${PROJECT_SOURCE_DIR}/native/cuda/${file}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${original}")
  get_property(text DIRECTORY PROPERTY "text_of_${file}")
  if(NOT text)
    file(READ "${original}" text)
  endif()
  string(REGEX REPLACE "(${context}[^;]*)(${statement})" "\\1if (!is_removed(\"${name}\")) \\2"
         text "${text}")
  set_property(DIRECTORY PROPERTY "text_of_${file}" "${text}")
  set_property(DIRECTORY APPEND PROPERTY mutated_files "${file}")

  mgg_add_suite_run(emulator.notices_no_${name} PROCESSES 2
    WRAPPER "${CMAKE_CURRENT_SOURCE_DIR}/expect_failure.sh" "${diagnosis}"
    ENVIRONMENT MGG_EMULATOR_REMOVE=${name} ${mutant_path}
    ARGUMENTS --variant=${fetch} ${filter} --gtest_fail_fast)
endfunction()

set(mutant_path "MGG_LIBRARY_PATH=${CMAKE_CURRENT_BINARY_DIR}")
set(filter --gtest_filter=*.AggregateSumsAtCommonAndExtremeWidths/*:*.ADelayedRankChangesNothing/*)

mgg_mutation(quiet pipeline/get_fetcher.cuh "" "nvshmem_quiet\\(\\)"
  warp-nbi "before the wait or quiet")
mgg_mutation(syncwarp_after_quiet pipeline/get_fetcher.cuh "nvshmem_quiet\\(\\);" "__syncwarp\\(\\)"
  warp-nbi "race: |before the wait or quiet")
mgg_mutation(copy_wait pipeline/peer_fetchers.cuh "" "__pipeline_wait_prior\\(0\\)"
  peer "before the wait or quiet")
mgg_mutation(syncwarp_after_copy pipeline/peer_fetchers.cuh "wait_prior\\(0\\);" "__syncwarp\\(\\)"
  peer "race: |before the wait or quiet")
mgg_mutation(barrier_between_layers transport/transport.cpp "::begin_writing" "transport_.barrier\\(\\)"
  peer "race between PEs")
mgg_mutation(barrier_after_publishing transport/transport.cpp "::publish" "transport_.barrier\\(\\)"
  peer "race between PEs")

# The control: with nothing removed, the copy passes.
foreach(fetch warp-nbi peer)
  mgg_add_suite_run(emulator.passes_unmutated.${fetch} PROCESSES 2
    ENVIRONMENT ${mutant_path} ARGUMENTS --variant=${fetch} ${filter})
endforeach()

get_property(files DIRECTORY PROPERTY mutated_files)
list(REMOVE_DUPLICATES files)
foreach(file ${files})
  get_property(text DIRECTORY PROPERTY "text_of_${file}")
  file(CONFIGURE OUTPUT "${copies}/cuda/${file}" CONTENT "#include \"removed.h\"\n@text@" @ONLY)
endforeach()

list(TRANSFORM mutable_sources REPLACE "^.*/transport\\.cpp$" "${copies}/cuda/transport/transport.cpp")
mgg_add_emulated_backend(mgg_cuda_mutant ${mutable_sources})
target_include_directories(mgg_cuda_mutant BEFORE PRIVATE "${copies}" .)
set_target_properties(mgg_cuda_mutant PROPERTIES
  OUTPUT_NAME mgg_cuda_emulator LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
