add_library(mgg_exchange STATIC
  all_reduce.cpp
  all_to_all.cpp
  exchange.cpp
  far_plan.cpp
  fetch.cpp
  round.cpp)
target_link_libraries(mgg_exchange PUBLIC mgg_headers)
