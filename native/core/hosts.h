// Which ranks share a host.
#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "core/group.h"
#include "core/settings.h"

namespace mgg {

// Above 0, it cuts a machine into hosts of this many ranks, which then talk in messages.
inline int ranks_per_host_setting() { return whole_number_setting("MGG_RANKS_PER_HOST", 0); }

// Sets the group's place from its rank and a name for each rank's machine.
inline void place_on_hosts(mgg_group& group, const std::vector<std::string>& machines,
                           int ranks_per_host) {
  std::map<std::string, int> ranks_seen;
  std::map<std::pair<std::string, int>, int32_t> numbers;
  group.hosts.clear();
  for (const std::string& machine : machines) {
    const int part = ranks_per_host == 0 ? 0 : ranks_seen[machine]++ / ranks_per_host;
    const auto next = static_cast<int32_t>(numbers.size());
    group.hosts.push_back(numbers.try_emplace({machine, part}, next).first->second);
  }
  const auto first = group.hosts.begin();
  const int32_t host = group.hosts[group.rank];
  group.size = static_cast<int>(machines.size());
  group.host_rank = static_cast<int>(std::count(first, first + group.rank, host));
  group.host_size = static_cast<int>(std::count(first, group.hosts.end(), host));
}

// Each host's ranks, ascending.
inline std::vector<std::vector<int>> ranks_by_host(const mgg_group& group) {
  std::vector<std::vector<int>> ranks(*std::max_element(group.hosts.begin(), group.hosts.end()) +
                                      1);
  for (int rank = 0; rank < group.size; ++rank) {
    ranks[group.hosts[rank]].push_back(rank);
  }
  return ranks;
}

inline int first_rank_of_host(const mgg_group& group) {
  const auto first = std::find(group.hosts.begin(), group.hosts.end(), group.hosts[group.rank]);
  return static_cast<int>(first - group.hosts.begin());
}

}  // namespace mgg
