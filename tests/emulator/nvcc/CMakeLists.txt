# Checks on what nvcc makes of the back end. Nothing that is built here can run.
enable_language(CUDA)
find_package(Python3 REQUIRED COMPONENTS Interpreter)
get_filename_component(toolkit "${CMAKE_CUDA_COMPILER}" DIRECTORY)
find_program(MGG_CUOBJDUMP cuobjdump HINTS "${toolkit}" REQUIRED)

add_library(mgg_nvshmem_stand_ins STATIC stand_ins.cu)
target_include_directories(mgg_nvshmem_stand_ins PUBLIC ../nvshmem)
set_target_properties(mgg_nvshmem_stand_ins PROPERTIES CUDA_SEPARABLE_COMPILATION ON)

# Its name and folder keep it from the loader and from the packages.
mgg_add_cuda_backend(link_check NVSHMEM mgg_nvshmem_stand_ins)
set_target_properties(link_check PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
set_target_properties(link_check mgg_nvshmem_stand_ins PROPERTIES CUDA_ARCHITECTURES 80-real)

get_target_property(architectures mgg_cuda CUDA_ARCHITECTURES)
set(libraries link_check)
if(architectures MATCHES "(^|;)80(-real)?(;|$)")
  list(APPEND libraries mgg_cuda)
endif()
foreach(library ${libraries})
  add_test(NAME machine_code.${library}
    COMMAND Python3::Interpreter "${CMAKE_CURRENT_SOURCE_DIR}/check_machine_code.py"
            --cuobjdump "${MGG_CUOBJDUMP}" $<TARGET_FILE:${library}>)
  set_tests_properties(machine_code.${library} PROPERTIES LABELS nvcc)
endforeach()
