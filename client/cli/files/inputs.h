#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "client/cpp/client.h"

namespace spectrail::cli {

struct Input {
  std::string path;
  std::string name;     // its place below the output folder
  std::string problem;  // if not empty, why it cannot be processed
};

struct Inputs {
  std::vector<Input> files;
  int64_t skipped_count = 0;  // files in folders that are not named like audio
};

// A file that is named directly is always taken. Folders are searched, in order of name and through
// links, for files with an audio extension; hidden entries are left out.
Inputs find_inputs(const std::vector<std::filesystem::path>& paths);

// "-" is standard input.
AudioSource open_input(const std::filesystem::path& path);

// In lower case, with the dot.
std::string extension_of(const std::filesystem::path& path);

}  // namespace spectrail::cli
