#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "client/dataset/inputs/input.h"

namespace spectrail::dataset {

// Finds the files that a manifest names. Those that exist tell where a relative path starts, and
// how it was spelled.
class Locator {
 public:
  // Absolute paths below `home` are named from there.
  Locator(std::vector<std::filesystem::path> roots, const std::filesystem::path& home);

  // With a path, a name, and perhaps bytes.
  Input locate(const std::string& written) const;

 private:
  std::optional<Input> find(const std::string& path) const;
  Input input_at(const std::filesystem::path& root, const std::string& written) const;

  std::vector<std::filesystem::path> roots_;
  std::filesystem::path home_;
};

}  // namespace spectrail::dataset
