#pragma once

#include "client/dataset/inputs/listing.h"

namespace spectrail::dataset {

// Whether it is named like a list, a table, JSON, Kaldi's script file or Parquet, and is no audio.
bool is_manifest(const std::filesystem::path& path);

// Of a Parquet file: false if it has no column of audio files' bytes.
bool may_hold_audio(const std::filesystem::path& path, const ManifestOptions& options);

// Hands over an input for each row of a manifest, or of a data folder of Kaldi's. A row that is
// wrong has a problem, and the others go on. Rows that hold their audio are named below `name`.
void list_manifest(const std::filesystem::path& path, const std::string& name,
                   const ManifestOptions& options, const Listener& listener);

}  // namespace spectrail::dataset
