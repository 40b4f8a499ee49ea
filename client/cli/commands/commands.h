// Each command returns its exit status, or throws.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/connection.h"
#include "server/audio/encoder.h"

namespace spectrail::cli {

struct ServeFlags {
  std::string listen_address = "127.0.0.1:50051";
  EngineFlags engine;
};

int serve(const ServeFlags& flags);

int doctor(const EngineFlags& flags);

struct ExtractFlags {
  std::vector<std::filesystem::path> inputs;
  std::filesystem::path output_folder;
  v1::AnalyzeConfig config;
  ConnectionFlags connection;
  std::optional<int> files_at_once;
};

int extract(const ExtractFlags& flags);

struct SynthFlags {
  std::filesystem::path model;
  std::filesystem::path output;
  std::optional<audio::Encoding> encoding;
  ConnectionFlags connection;
};

int synth(const SynthFlags& flags);

}  // namespace spectrail::cli
