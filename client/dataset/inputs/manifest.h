#pragma once

#include "client/dataset/inputs/listing.h"

namespace spectrail::dataset {

// Whether it is named like a list, a table, JSON Lines or Kaldi's script file, and holds text.
bool is_manifest(const std::filesystem::path& path);

// Hands over an input for each row. A row that is wrong has a problem, and the others go on.
void list_manifest(const std::filesystem::path& path, const ManifestOptions& options,
                   const Listener& listener);

}  // namespace spectrail::dataset
