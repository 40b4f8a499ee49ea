#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "client/dataset/stores/layout.h"
#include "spectrail/v1/options.pb.h"

namespace spectrail::dataset {

// What the results in an output folder were made with.
struct Parameters {
  // Nothing if the file is missing, or a power cut has emptied it. Throws Error.
  static std::optional<Parameters> read(const std::filesystem::path& path);
  static Parameters of_run(const v1::AnalyzeConfig& config, const OutputOptions& output,
                           int shard_count);

  // Takes in the features that only `run` has. Throws Error if its results would differ from these.
  void admit(const Parameters& run);
  std::string to_json() const;

  bool operator==(const Parameters&) const = default;

  std::string format;
  int shard_count = 1;
  // Of each feature: the options that were given, such as "mel.n_mels", with their values in JSON.
  std::map<std::string, std::map<std::string, std::string>> features;
};

}  // namespace spectrail::dataset
