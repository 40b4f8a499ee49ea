// The writer's archives, as libzip reads them.
#include "client/dataset/files/zip_writer.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include "client/dataset/files/npz.h"

namespace spectrail::test {
namespace {

TEST(ZipWriter, MembersComeBackFromMemoryOrDiskWithOrWithoutTheLongFields) {
  const std::filesystem::path path = testing::TempDir() + "zip" + std::to_string(getpid());
  dataset::TemporaryFolder folder(path);
  for (const int64_t zip64_from : {int64_t{0}, int64_t{200}, int64_t{UINT32_MAX}}) {
    dataset::TemporaryFile file(folder);
    dataset::ZipWriter writer(file, zip64_from);
    const std::vector<int64_t> counts{1, 300'000, 20};
    for (const int64_t count : counts) {
      const std::vector<float> values(count, static_cast<float>(count));
      dataset::TemporaryFile npy(folder);
      npy.append(dataset::npy_header("<f4", std::array{count}));
      npy.append({reinterpret_cast<const char*>(values.data()), sizeof(float) * count});
      writer.add(std::to_string(count) + ".npy", npy);
    }
    writer.finish();
    const dataset::NpzReader reader(file.path());
    for (const int64_t count : counts) {
      EXPECT_EQ(reader.open(std::to_string(count)).read_floats<float>(count),
                std::vector<float>(count, static_cast<float>(count)));
    }
  }
  std::filesystem::remove_all(path);
}

}  // namespace

}  // namespace spectrail::test
