// Starts and ends MPI, unless the program around us does.
#include <mutex>

#include "core/mpi_library.h"
#include "core/settings.h"
#include "mpi/calls.h"
#include "mpi/mpi_group.h"

namespace mgg::mpi {
namespace {

class Library final : public MpiLibrary {
 public:
  std::string describe() override {
    std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
    int length = 0;
    check(MPI_Get_library_version(text.data(), &length), "MPI_Get_library_version");
    std::string version = text.data();
    version = version.substr(0, version.find_first_of(",\n"));
    std::replace(version.begin(), version.end(), '\t', ' ');
    return version;
  }

  std::unique_ptr<mgg_group> create_group() override {
    const std::lock_guard lock(mutex_);
    if (is_finalized()) {
      throw Error(MGG_UNAVAILABLE, "MPI has been finalised, and cannot start again");
    }
    int running = 0;
    MPI_Initialized(&running);
    if (running == 0) {
      int granted = 0;
      check(MPI_Init_thread(nullptr, nullptr, MPI_THREAD_MULTIPLE, &granted), "MPI_Init_thread");
      started_here_ = true;
    }
    check_launcher();
    return mpi::create_group();
  }

  void finalize() override {
    const std::lock_guard lock(mutex_);
    if (started_here_ && !is_finalized()) {
      throw_if_any_group_failed();
      check(MPI_Finalize(), "MPI_Finalize");
    }
  }

 private:
  // Under another MPI's launcher, every process would run the whole job by itself.
  void check_launcher() {
    int size = 0;
    check(MPI_Comm_size(MPI_COMM_WORLD, &size), "MPI_Comm_size");
    const int launched =
        whole_number_setting("OMPI_COMM_WORLD_SIZE", whole_number_setting("PMI_SIZE", 1));
    if (size == 1 && launched > 1) {
      throw Error(MGG_UNAVAILABLE, "the launcher started " + std::to_string(launched) +
                                       " ranks, but " + describe() +
                                       " sees only one: use that MPI's own launcher");
    }
  }

  std::mutex mutex_;
  bool started_here_ = false;
};

}  // namespace
}  // namespace mgg::mpi

mgg::MpiLibrary* mgg_mpi_entry(int32_t interface_version) {
  static mgg::mpi::Library library;
  return interface_version == MGG_INTERFACE_VERSION ? &library : nullptr;
}
