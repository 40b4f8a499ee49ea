// Each command returns its exit status, or throws.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/commands/server_log.h"
#include "client/cli/connection/access_files.h"
#include "client/cli/connection/connect.h"
#include "client/cli/output/sound_file.h"
#include "client/plot/views/plots.h"
#include "server/rpc/server.h"
#include "spectrail/v1/extract.pb.h"

namespace spectrail::cli {

struct ServeFlags {
  std::string listen_address = "127.0.0.1:50051";
  std::string metrics_address;  // if empty, there are none
  std::string health_address;   // if not empty, a second port that has health alone
  rpc::Access access;
  AccessFiles access_files;
  bool logs_json = false;
  LogLevel log_level = LogLevel::kInfo;
  double drain_s = 25;
  bool stops_with_input = false;
  dataset::EngineOptions engine;
};

int serve(const ServeFlags& flags);

int health(const ConnectionFlags& flags);

int doctor(const dataset::EngineOptions& flags);

struct ExtractFlags {
  std::vector<std::filesystem::path> inputs;
  std::filesystem::path output;
  v1::ExtractOptions options;
  v1::AnalyzeConfig config;
  ConnectionFlags connection;
  std::optional<int> files_at_once;
};

int extract(ExtractFlags flags);

struct ReportFlags {
  std::string folder;
  std::filesystem::path picture;  // if empty, there is none
};

int report_on_dataset(const ReportFlags& flags);

struct SynthFlags {
  std::filesystem::path model;
  SoundTarget output;
  v1::StftModel stft;             // for its method
  v1::MagnitudeModel magnitudes;  // its seed is also that of a model's noise
  v1::RenderOptions render;
  v1::StretchOptions stretch;
  ConnectionFlags connection;
};

int synth(const SynthFlags& flags);

struct ExportFlags {
  std::filesystem::path model;
  std::filesystem::path output;
};

int export_tracks(const ExportFlags& flags);

struct FilterFlags {
  std::filesystem::path input;
  SoundTarget output;
  v1::FilterOptions filter;
  v1::RebuildOptions rebuild;  // its analysis also takes the flags that the other effects share
  ConnectionFlags connection;
};

int filter(const FilterFlags& flags);

struct EffectFlags {
  SoundTarget output;  // a folder, if the input is one
  v1::AudioOptions audio;
  ConnectionFlags connection;
  std::optional<int> files_at_once;
};

struct StretchFlags : EffectFlags {
  std::filesystem::path input;
  v1::StretchOptions options;
};

int stretch(const StretchFlags& flags);

struct CrossFlags : EffectFlags {
  std::filesystem::path modulator;
  std::filesystem::path carrier;
  v1::CrossOptions options;
};

int cross(const CrossFlags& flags);

// For a bank that is examined without a sound.
inline constexpr int kUsualBankRateHz = 44100;

struct PlotFlags {
  std::optional<plot::View> view;
  plot::PlotOptions options;
  std::filesystem::path output;
  ConnectionFlags connection;
};

int plot(const PlotFlags& flags);

struct DesignFlags {
  v1::DesignRequest window;
  v1::DesignRequest bands;
  bool json = false;
  ConnectionFlags connection{.engine = {.backend = engine::BackendChoice::kCpu, .thread_count = 1}};
};

int design(const DesignFlags& flags, const v1::DesignRequest& request);

}  // namespace spectrail::cli
