find_package(Threads REQUIRED)

# Keeps all but the C entry points of a shared library to itself, static dependencies included.
function(mgg_limit_exports target)
  set(exports "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/exports.map")
  target_link_options(${target} PRIVATE "LINKER:--version-script=${exports}")
  set_property(TARGET ${target} APPEND PROPERTY LINK_DEPENDS "${exports}")
endfunction()

# The CPU back end adds itself to this target.
add_library(mgg SHARED
  api_collectives.cpp
  api_contexts.cpp
  api_dense.cpp
  api_graphs.cpp
  api_groups.cpp
  arguments.cpp
  boundary.cpp
  loader.cpp
  thread_group.cpp)
target_link_libraries(mgg PUBLIC mgg_headers PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
mgg_limit_exports(mgg)
