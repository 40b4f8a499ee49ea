// Models as .npz files. docs/features.md, filter-banks.md and partials.md describe the formats.
#pragma once

#include <filesystem>
#include <optional>

#include "client/dataset/models/arrays.h"

namespace spectrail::dataset {

// Whether that feature is stored as an .npz.
bool is_model(std::string_view feature);

// The feature that the model is.
std::string kind_of(const v1::Model& model);

void write_model(const v1::Model& model, const ArrayFiles& npy_of, TemporaryFile& archive);

struct StoredModel {
  v1::SynthesizeConfig config;
  TensorSource frames;  // reads the file piece by piece
  std::optional<int64_t> sample_count;
};

// Throws Error if the file is not a whole model of a known kind and version.
StoredModel read_model(const std::filesystem::path& path);

// An .npy array and what is known of it. Its shape gives the rest.
StoredModel read_magnitudes(const std::filesystem::path& path, v1::MagnitudeModel model);

}  // namespace spectrail::dataset
