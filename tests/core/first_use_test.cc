// libzip 1.7 fills two static variables in its first zip_open(), without a lock. A thread that came
// between the two assignments took a new archive for a read-only one.
#include <gtest/gtest.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstdarg>
#include <cstdint>
#include <filesystem>
#include <thread>

#include "client/dataset/files/npz.h"

namespace {

using namespace std::chrono_literals;

constexpr int kBeginWrite = 8;  // ZIP_SOURCE_BEGIN_WRITE
std::atomic<bool> has_reached_gap = false;

}  // namespace

// Stands in for libzip's own, and holds that gap open: the second variable lists what writing
// needs. NOLINTNEXTLINE(cert-dcl50-cpp, modernize-avoid-variadic-functions)
extern "C" int64_t zip_source_make_command_bitmap(int first, ...) {
  if (first == kBeginWrite && !has_reached_gap.exchange(true)) std::this_thread::sleep_for(200ms);
  int64_t bitmap = 0;
  va_list rest;
  va_start(rest, first);
  for (int command = first; command >= 0; command = va_arg(rest, int))
    bitmap |= int64_t{1} << command;
  va_end(rest);
  return bitmap;
}

namespace spectrail::test {
namespace {

TEST(FirstUse, TwoThreadsMayWriteTheFirstArchives) {
  const auto write = [](const char* name) {
    const std::filesystem::path path = testing::TempDir() + std::to_string(getpid()) + name;
    EXPECT_NO_THROW({
      dataset::NpzWriter archive(path);
      archive.add_integer("one", 1);
      archive.commit();
    });
    EXPECT_TRUE(std::filesystem::remove(path));
  };
  const std::jthread first(write, "first.npz");
  for (int tries = 0; !has_reached_gap && tries < 2000; ++tries) std::this_thread::sleep_for(1ms);
  if (!has_reached_gap) GTEST_SKIP() << "this libzip does not call the stand-in";
  write("second.npz");
}

}  // namespace
}  // namespace spectrail::test
