// Which form a manifest has.
#pragma once

#include "client/dataset/inputs/manifests/locator.h"
#include "client/dataset/inputs/manifests/rows.h"

namespace spectrail::dataset {

struct OpenManifest {
  std::filesystem::path file;  // that has the rows
  std::unique_ptr<Lines> lines;
  Rows rows;
  Locator locator;
  const char* row_word = "line";
};

// A manifest, or a data folder of Kaldi's. Throws Error or std::system_error.
OpenManifest open_manifest(const std::filesystem::path& path, const ManifestOptions& options,
                           const Listener& listener);

}  // namespace spectrail::dataset
