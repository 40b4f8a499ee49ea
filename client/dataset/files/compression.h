// gzip, bzip2, xz and Zstandard, told by the content.
#pragma once

#include <filesystem>
#include <string_view>

#include "client/cpp/sources.h"

namespace spectrail::dataset {

// By a file's first ten bytes.
bool is_compressed(std::string_view head);

// The path without an ending such as ".gz".
std::filesystem::path without_compression(const std::filesystem::path& path);

struct Decompressed {
  // Throws Error for damage, which a checksum may show only at the very end.
  AudioSource pieces;
  bool was_compressed = false;
};

// Plain bytes stay as they are.
Decompressed decompress(AudioSource pieces);

}  // namespace spectrail::dataset
