#include "cpu/runtime/machine.h"

#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <thread>
#include <vector>

#include "cpu/runtime/buffer.h"

namespace mgg::cpu {
namespace {

constexpr int64_t kKibibyte = 1024;
constexpr int64_t kUnlimited = std::numeric_limits<int>::max();

// What follows `prefix` on the first line that starts with it, after any blanks and colons.
std::string value_in(const std::string& path, const std::string& prefix = "") {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.compare(0, prefix.size(), prefix) == 0) {
      const size_t start = line.find_first_not_of(" \t:", prefix.size());
      return start == std::string::npos ? "" : line.substr(start);
    }
  }
  return "";
}

// 0 where there is no number.
int64_t number_in(const std::string& path, const std::string& prefix = "") {
  return std::strtoll(value_in(path, prefix).c_str(), nullptr, 10);
}

int64_t cores_of_quota(int64_t quota, int64_t period) {
  return quota > 0 && period > 0 ? divide_up(quota, period) : kUnlimited;
}

// A version 2 group is also bound by each group above it.
int quota_cores() {
  int64_t cores = cores_of_quota(number_in("/sys/fs/cgroup/cpu/cpu.cfs_quota_us"),
                                 number_in("/sys/fs/cgroup/cpu/cpu.cfs_period_us"));
  std::string group = value_in("/proc/self/cgroup", "0::");
  while (true) {
    std::ifstream limit("/sys/fs/cgroup" + group + "/cpu.max");
    int64_t quota = 0;
    int64_t period = 0;
    limit >> quota >> period;
    cores = std::min(cores, cores_of_quota(quota, period));
    const size_t parent = group.rfind('/');
    if (parent == std::string::npos) {
      return static_cast<int>(cores);
    }
    group.resize(parent);
  }
}

cpu_set_t affinity() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) != 0) {
    CPU_ZERO(&cores);
    for (unsigned core = 0; core < std::max(1U, std::thread::hardware_concurrency()); ++core) {
      CPU_SET(core, &cores);
    }
  }
  return cores;
}

}  // namespace

std::string processor_name() {
  const std::string name = value_in("/proc/cpuinfo", "model name");
  return name.empty() ? "CPU" : name;
}

int usable_cores() {
  const cpu_set_t cores = affinity();
  return std::min(CPU_COUNT(&cores), quota_cores());
}

int share_of_cores(mgg_group& group) {
  const cpu_set_t mine = affinity();
  std::vector<cpu_set_t> all(group.size);
  group.all_gather(&mine, sizeof mine, all.data());
  int sharers = 0;
  for (int rank = 0; rank < group.size; ++rank) {
    cpu_set_t common;
    CPU_AND(&common, &mine, &all[rank]);
    if (group.hosts[rank] == group.hosts[group.rank] && CPU_COUNT(&common) > 0) {
      ++sharers;
    }
  }
  return std::max(1, std::min(CPU_COUNT(&mine) / sharers, quota_cores() / group.host_size));
}

Caches cache_sizes() {
  const auto size = [](const std::string& index, int64_t usual_kibibytes) {
    const int64_t found = number_in("/sys/devices/system/cpu/cpu0/cache/" + index + "/size");
    return (found > 0 ? found : usual_kibibytes) * kKibibyte;
  };
  return {size("index2", 512), size("index3", 16384)};
}

MemorySizes memory_sizes() {
  return {number_in("/proc/meminfo", "MemTotal") * kKibibyte,
          number_in("/proc/meminfo", "MemAvailable") * kKibibyte};
}

}  // namespace mgg::cpu
