#include <filesystem>

#include "job.h"

namespace mgg::test {
namespace {

mgg_status describe(const char* backend) {
  int32_t devices = 0;
  const char* text = nullptr;
  return mgg_backend_describe(backend, &devices, &text);
}

TEST(Loader, NamesAMissingLibrary) {
  EXPECT_TRUE(failed_with(describe("no-such"), MGG_UNAVAILABLE, "libmgg_no_such.so"));
}

TEST(Loader, TakesOnlyNamesForBackEnds) {
  EXPECT_TRUE(failed_with(describe("lib/cpu"), MGG_INVALID_ARGUMENT, "backend is 'lib/cpu'"));
}

// Before the next test, after which the dependency is loaded.
TEST(Loader, NamesAMissingDependency) {
  std::string folder = testing::TempDir() + "mgg-loader-XXXXXX";
  ASSERT_NE(mkdtemp(folder.data()), nullptr);
  std::filesystem::copy(MGG_STALE_BACKEND, folder);
  const ScopedSetting path("MGG_LIBRARY_PATH", folder);
  EXPECT_TRUE(failed_with(describe("stale"), MGG_UNAVAILABLE, "libmgg_stale_dependency.so"));
  std::filesystem::remove_all(folder);
}

TEST(Loader, RefusesAnotherVersion) {
  const ScopedSetting path("MGG_LIBRARY_PATH",
                           std::filesystem::path(MGG_STALE_BACKEND).parent_path());
  EXPECT_TRUE(failed_with(describe("stale"), MGG_UNAVAILABLE, "another version"));
}

}  // namespace
}  // namespace mgg::test
