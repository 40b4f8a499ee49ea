// The views of `spectrail plot`. They throw Error for what cannot be drawn.
#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>

#include "client/dataset/jobs/service.h"
#include "client/dataset/stores/overview.h"
#include "client/dataset/support/log.h"
#include "client/plot/drawing/figure.h"

namespace spectrail::plot {

enum class View {
  kSpectrogram,
  kMel,
  kFrame,
  kBands,
  kWindow,
  kMultires,
  kGammatone,
  kLoudness,
  kCqt,
  kChroma
};
enum class Overlay { kTracks, kF0, kTransients, kFormants, kMultiF0 };

struct PlotOptions {
  Figure make_figure(const std::string& usual_title) const {
    return {width, height, title.value_or(usual_title)};
  }

  // Within --f-min and --f-max. A logarithmic one starts at `lowest_hz` unless they say otherwise.
  Axis frequency_axis(int sample_rate_hz, double lowest_hz, bool is_usually_logarithmic) const;
  Axis level_axis(std::string label, double top_db, double usual_range_db) const;

  std::filesystem::path input;
  dataset::Log log;  // for warnings about it
  v1::AnalyzeConfig analysis;
  std::set<Overlay> overlays;
  double start_s = 0;
  std::optional<double> end_s;
  std::optional<double> at_s;

  int width = 1200;
  int height = 600;
  std::optional<std::string> title;
  std::optional<double> range_db;
  std::optional<bool> has_log_frequency;
};

Figure plot_spectrogram(const dataset::Service& service, const PlotOptions& options, View kind);
Figure plot_frame(const dataset::Service& service, const PlotOptions& options);
Figure plot_bands(const PlotOptions& options, const v1::BandsQuestion& question);
Figure plot_window(const PlotOptions& options);
Figure plot_distributions(const dataset::Overview& overview);

}  // namespace spectrail::plot
