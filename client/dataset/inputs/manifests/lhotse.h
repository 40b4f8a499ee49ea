#pragma once

#include <unordered_map>

#include "client/dataset/inputs/manifests/json.h"

namespace spectrail::dataset {

// lhotse's recordings, supervisions and cuts.
class Lhotse {
 public:
  Lhotse(std::filesystem::path manifest, const ManifestOptions& options)
      : manifest_(std::move(manifest)), options_(options) {}

  // Nothing if the object is none of lhotse's.
  std::optional<Row> row_of(const Json& object);

 private:
  const std::string& recording(const std::string& id);
  void read_recordings();

  std::filesystem::path manifest_;
  ManifestOptions options_;
  // For supervisions, as JSON by their ids.
  std::unordered_map<std::string, std::string> recordings_;
  bool has_sought_recordings_ = false;
  std::string recordings_problem_;
};

}  // namespace spectrail::dataset
