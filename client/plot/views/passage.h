#pragma once

#include <functional>
#include <span>
#include <string>

#include "client/plot/views/plots.h"
#include "kernels/ops/spectral/params.h"

namespace spectrail::plot {

// One frame of one array. A complex value is two floats.
struct FrameRow {
  const std::string& array;
  double time_s = 0;  // of its window's centre, in the whole sound
  double hop_s = 0;
  std::span<const float> values;
};

struct Passage {
  SpectralParams params;
  double end_s = 0;  // of what was analysed
};

// Analyses a sound over at least those seconds, hands over each row, and reports any warnings.
Passage analyze_passage(const dataset::Service& service, const PlotOptions& options,
                        v1::AnalyzeConfig config, Range seconds,
                        const std::function<void(const FrameRow&)>& take);

}  // namespace spectrail::plot
