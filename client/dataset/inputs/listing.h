#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "client/dataset/inputs/input.h"
#include "spectrail/v1/extract.pb.h"

namespace spectrail::dataset {

// One of several runs that divide the inputs among them, by a hash of each name.
struct Shard {
  int index = 0;
  int count = 1;
};

struct ManifestOptions {
  std::filesystem::path audio_root;  // if empty, the manifest's folder and the current one
  std::string encoding;              // if empty, told by the content
  std::string path_field;            // if empty, one of the usual names
  std::string name_field;            // if empty, results are named after the path
  v1::TimeUnit time_unit = v1::TIME_UNIT_UNSPECIFIED;
  std::filesystem::path recordings;  // if empty, those beside lhotse's supervisions
};

struct Listing {
  std::vector<std::filesystem::path> paths;
  std::filesystem::path output_folder;  // its packs are results, and no inputs
  bool takes_only_audio = false;        // and no archive or dataset within a folder
  bool keeps_keys = false;              // of an archive's samples, as their names
  // It then reads no member, and throws Error instead of listing what is costly to read twice.
  bool only_counts = false;
  ManifestOptions manifests;
  Shard shard;
};

// An exception from one of these ends the listing, and passes through.
struct Listener {
  std::function<void(Input input)> take;
  std::function<void()> skip = [] {};  // a file that is not named like audio
  std::function<void(std::string_view subject, std::string_view text)> warn = [](auto, auto) {};
  // A compressed archive did not reach a checksum that held, so its members may have been wrong.
  std::function<void(const Input& archive, bool is_damaged)> distrust = [](const auto&, auto) {};
};

// Hands over the sounds of files, folders, archives and manifests, always in the same order, and
// without holding them all. Whatever cannot be listed becomes an input with a problem.
void list_inputs(const Listing& listing, const Listener& listener);

}  // namespace spectrail::dataset
