// Models as .npz files. docs/features.md describes the format.
#pragma once

#include <filesystem>

#include "client/cli/files/npy.h"
#include "client/cpp/client.h"

namespace spectrail::cli {

// `frames_npy` holds the array "stft".
void write_stft_model(const v1::StftModel& model, const std::filesystem::path& frames_npy,
                      const std::filesystem::path& path);

struct StoredModel {
  v1::SynthesizeConfig config;
  TensorSource frames;  // reads the file piece by piece
};

// Throws Error if the file is not a whole model of a known kind and version.
StoredModel read_model(const std::filesystem::path& path);

v1::Window read_window(NpyReader array);

}  // namespace spectrail::cli
