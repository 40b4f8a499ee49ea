// Models as .npz files. docs/features.md and docs/filter-banks.md describe the formats.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "client/cli/files/npy.h"
#include "client/cpp/client.h"

namespace spectrail::cli {

// The feature that the model is.
std::string kind_of(const v1::Model& model);

// `npy_of(name)` gives a file that holds that array of the model.
using ArrayFiles = std::function<std::filesystem::path(const std::string& name)>;
void write_model(const v1::Model& model, const ArrayFiles& npy_of,
                 const std::filesystem::path& path);

struct StoredModel {
  v1::SynthesizeConfig config;
  TensorSource frames;  // reads the file piece by piece
  std::optional<int64_t> sample_count;
};

// Throws Error if the file is not a whole model of a known kind and version.
StoredModel read_model(const std::filesystem::path& path);

// An .npy array and what is known of it. Its shape gives the rest.
StoredModel read_magnitudes(const std::filesystem::path& path, v1::MagnitudeModel model);

v1::Window read_window(NpyReader array);

}  // namespace spectrail::cli
