#include "support/session.h"

#include <algorithm>
#include <sstream>
#include <stdexcept>

namespace mgg::testing {
namespace {

std::vector<Variant> instruction_sets(const std::string& description) {
  const std::string label = "instruction sets:";
  const size_t start = description.find(label);
  if (start == std::string::npos) {
    throw std::runtime_error("the CPU back end lists no instruction sets");
  }
  std::string line = description.substr(start + label.size());
  line.resize(std::min(line.size(), line.find('\n')));
  std::replace(line.begin(), line.end(), ',', ' ');
  std::istringstream words(line);
  std::vector<Variant> result;
  for (std::string name; words >> name;) {
    result.push_back({name});
  }
  return result;
}

// NVSHMEM needs a process per rank, and managed memory needs all ranks in one.
std::vector<Variant> fetch_methods(bool processes) {
  std::vector<Variant> result{{"auto", MGG_FETCH_AUTO},
                              {"peer", MGG_FETCH_PEER},
                              {"peer-registers", MGG_FETCH_PEER_REGISTERS}};
  if (processes) {
    result.insert(result.end(), {{"warp", MGG_FETCH_WARP},
                                 {"warp-nbi", MGG_FETCH_WARP_NBI},
                                 {"thread", MGG_FETCH_THREAD},
                                 {"block", MGG_FETCH_BLOCK}});
  } else {
    result.push_back({"uvm", MGG_FETCH_UVM});
  }
  return result;
}

}  // namespace

std::vector<Variant> Session::variants() const {
  int32_t devices = 0;
  const char* description = nullptr;
  if (mgg_backend_describe(backend.c_str(), &devices, &description) != MGG_OK) {
    throw std::runtime_error(mgg_last_error());
  }
  auto all = on_cpu() ? instruction_sets(description) : fetch_methods(mpi_group != nullptr);
  if (only_variant.empty()) {
    return all;
  }
  std::string names;
  for (const Variant& variant : all) {
    if (variant.name == only_variant) {
      return {variant};
    }
    names += " " + variant.name;
  }
  throw std::runtime_error("no variant '" + only_variant + "' in this run; it has" + names);
}

Session& session() {
  static Session instance;
  return instance;
}

}  // namespace mgg::testing
