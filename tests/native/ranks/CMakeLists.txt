# A back end that finds its dependency only beside itself. Neither may lie beside libmgg.so.
add_library(mgg_stale_dependency SHARED stale_backend.cpp)
add_library(mgg_stale MODULE stale_backend.cpp)
target_link_libraries(mgg_stale_dependency PUBLIC mgg_headers)
target_link_libraries(mgg_stale PRIVATE mgg_stale_dependency)
target_link_options(mgg_stale PRIVATE LINKER:--no-as-needed)
set_target_properties(mgg_stale mgg_stale_dependency PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

add_executable(mgg_ranks_tests exchange_test.cpp group_test.cpp job.cpp loader_test.cpp)
target_compile_options(mgg_ranks_tests PRIVATE -O0)
target_compile_definitions(mgg_ranks_tests PRIVATE MGG_STALE_BACKEND="$<TARGET_FILE:mgg_stale>")
target_link_libraries(mgg_ranks_tests PRIVATE mgg mgg_exchange GTest::gtest Threads::Threads)
add_dependencies(mgg_ranks_tests mgg_stale)

add_test(NAME ranks.threads COMMAND mgg_ranks_tests --gtest_filter=-Mpi.*:Huge.*:Last.*)
set_tests_properties(ranks.threads PROPERTIES TIMEOUT 120)

function(mgg_add_ranks_test mpi filter)
  find_program(MGG_MPIRUN_${mpi} mpirun.${mpi})
  if(TARGET mgg_mpi_${mpi} AND MGG_MPIRUN_${mpi})
    add_dependencies(mgg_ranks_tests mgg_mpi_${mpi})
    add_test(NAME ranks.${mpi} COMMAND ${MGG_MPIRUN_${mpi}} ${ARGN} -np 3
      $<TARGET_FILE:mgg_ranks_tests> --mpi --gtest_brief=1 --gtest_filter=${filter})
    # Both MPIs leak at their end.
    set_tests_properties(ranks.${mpi} PROPERTIES TIMEOUT 120 ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)
  endif()
endfunction()

set(suites Group.*:Exchange.*:Mpi.*:Last.*)
mgg_add_ranks_test(mpich ${suites})
if(NOT MGG_SANITIZE)
  string(APPEND suites :Huge.*)
endif()
mgg_add_ranks_test(openmpi ${suites} --allow-run-as-root --oversubscribe --bind-to none)
