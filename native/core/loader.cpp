#include "core/loader.h"

#include <dlfcn.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <map>
#include <vector>

#include "core/arguments.h"
#include "core/settings.h"

namespace mgg {
namespace {

namespace fs = std::filesystem;

constexpr const char* kOpenMpi = "openmpi";
constexpr const char* kMpich = "mpich";

fs::path find_own_folder() noexcept {
  Dl_info self{};
  std::error_code ignored;
  return dladdr(reinterpret_cast<void*>(&find_own_folder), &self) == 0
             ? fs::path()
             : fs::absolute(self.dli_fname, ignored).parent_path();
}

// Found on loading, as the program may change its working folder later.
const fs::path kOwnFolder = find_own_folder();

fs::path find_library(const std::string& file, const std::string& purpose) {
  const fs::path chosen = setting("MGG_LIBRARY_PATH");
  std::error_code ignored;
  for (const fs::path& folder : {chosen, kOwnFolder}) {
    if (!folder.empty() && fs::exists(folder / file, ignored)) {
      return folder / file;
    }
  }
  const std::string also = chosen.empty() || chosen == kOwnFolder ? "" : chosen.string() + " or ";
  throw Error(MGG_UNAVAILABLE,
              purpose + " needs " + file + ", which is not in " + also + kOwnFolder.string());
}

template <typename Interface>
Interface& load(const std::string& file, const char* entry_name, const std::string& purpose) {
  const fs::path path = find_library(file, purpose);
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* entry = library == nullptr ? nullptr : dlsym(library, entry_name);
  if (entry == nullptr) {
    const char* text = dlerror();  // NOLINT(concurrency-mt-unsafe): it is kept per thread.
    const std::string cause = text == nullptr ? "no entry point" : text;
    throw Error(MGG_UNAVAILABLE, purpose + " cannot load " + path.string() + ": " + cause);
  }
  Interface* loaded = reinterpret_cast<Interface* (*)(int32_t)>(entry)(MGG_INTERFACE_VERSION);
  if (loaded == nullptr) {
    throw Error(MGG_UNAVAILABLE, path.string() + " is of another version than libmgg.so, whose " +
                                     "interface is version " +
                                     std::to_string(MGG_INTERFACE_VERSION));
  }
  return *loaded;
}

bool is_loaded(const char* soname) {
  void* library = dlopen(soname, RTLD_LAZY | RTLD_NOLOAD);
  if (library != nullptr) {
    dlclose(library);
  }
  return library != nullptr;
}

// The MPIs to try, in order. Two in one process, or one under the other's launcher, do not work.
std::vector<std::string> mpi_candidates() {
  const bool has_open_mpi = is_loaded("libmpi.so.40");
  const bool has_mpich = is_loaded("libmpich.so.12") || is_loaded("libmpi.so.12");
  if (has_open_mpi != has_mpich) {
    return {has_open_mpi ? kOpenMpi : kMpich};
  }
  if (!setting("OMPI_COMM_WORLD_SIZE").empty()) {
    return {kOpenMpi};
  }
  if (!setting("MPI_LOCALNRANKS").empty()) {
    return {kMpich};
  }
  const std::string chosen = setting("MGG_MPI");
  if (chosen == kOpenMpi || chosen == kMpich) {
    return {chosen};
  }
  if (!chosen.empty()) {
    reject("MGG_MPI", "is '" + chosen + "', but must be openmpi or mpich");
  }
  // Slurm's PMI-2, which MPICH speaks by default and Open MPI does not.
  if (!setting("PMI_SIZE").empty()) {
    return {kMpich, kOpenMpi};
  }
  return {kOpenMpi, kMpich};
}

// UCX, which an MPI may bring, takes over these signals as it loads. The .NET runtime needs them
// for its exceptions.
class SignalHandlersKept {
 public:
  SignalHandlersKept() {
    for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGHUP}) {
      sigaction(signal, nullptr, &handlers_[signal]);
    }
  }

  ~SignalHandlersKept() {
    for (const auto& [signal, handler] : handlers_) {
      sigaction(signal, &handler, nullptr);
    }
  }

 private:
  std::map<int, struct sigaction> handlers_;
};

MpiLibrary& load_first_mpi() {
  const SignalHandlersKept kept;
  std::string failures;
  for (const std::string& name : mpi_candidates()) {
    try {
      return load<MpiLibrary>("libmgg_mpi_" + name + ".so", "mgg_mpi_entry",
                              name == kOpenMpi ? "Open MPI support" : "MPICH support");
    } catch (const Error& error) {
      failures += (failures.empty() ? "" : "; ") + std::string(error.what());
    }
  }
  throw Error(MGG_UNAVAILABLE, failures);
}

}  // namespace

Backend& load_backend(const std::string& name) {
  if (name == "cpu") {
    return cpu_backend();
  }
  if (name.empty() ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") != std::string::npos) {
    reject("backend", "is '" + name + "', which is not the name of a back end");
  }
  std::string file = "libmgg_" + name + ".so";
  std::replace(file.begin(), file.end(), '-', '_');
  return load<Backend>(file, "mgg_backend_entry", "the " + name + " back end");
}

MpiLibrary& load_mpi() {
  static MpiLibrary& library = load_first_mpi();
  return library;
}

}  // namespace mgg
