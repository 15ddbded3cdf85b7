find_package(GTest REQUIRED)
find_package(Threads REQUIRED)

add_executable(mgg_native_tests
  main.cpp
  aggregate_test.cpp
  arguments_test.cpp
  attention_test.cpp
  dense_test.cpp
  faults_test.cpp
  training_test.cpp
  transfer_test.cpp
  reference/dense_operations.cpp
  reference/graph_operations.cpp
  support/checks.cpp
  support/draws.cpp
  support/fixtures.cpp
  support/graph.cpp
  support/graph_case.cpp
  support/plan.cpp
  support/rank.cpp
  support/session.cpp)
target_include_directories(mgg_native_tests PRIVATE .)
target_link_libraries(mgg_native_tests PRIVATE mgg mgg_headers GTest::gtest Threads::Threads)
set_target_properties(mgg_native_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}")
# Only the references and what feeds them run long enough to repay optimising.
set_source_files_properties(
  main.cpp aggregate_test.cpp arguments_test.cpp attention_test.cpp dense_test.cpp faults_test.cpp
  training_test.cpp transfer_test.cpp support/fixtures.cpp support/session.cpp
  PROPERTIES COMPILE_OPTIONS -O0)

add_test(NAME operations.cpu
  COMMAND mgg_native_tests --gtest_brief=1 --cases=$<IF:$<BOOL:${MGG_SANITIZE}>,4,12>)

# Three processes as two hosts, so that both shared windows and messages carry rows.
find_program(MGG_MPIRUN_openmpi mpirun.openmpi)
if(TARGET mgg_mpi_openmpi AND MGG_MPIRUN_openmpi)
  add_dependencies(mgg_native_tests mgg_mpi_openmpi)
  add_test(NAME operations.cpu.mpi
    COMMAND ${MGG_MPIRUN_openmpi} --allow-run-as-root --oversubscribe --bind-to none -np 3
      $<TARGET_FILE:mgg_native_tests> --gtest_brief=1 --gtest_filter=Collective.* --cases=4)
  # Open MPI leaks at its end.
  set_tests_properties(operations.cpu.mpi PROPERTIES
    ENVIRONMENT "MGG_RANKS_PER_HOST=2;ASAN_OPTIONS=detect_leaks=0")
endif()

add_subdirectory(ranks)
