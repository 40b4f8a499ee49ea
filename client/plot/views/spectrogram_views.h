// The views that show a feature's levels over time and frequency.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "client/plot/views/plots.h"
#include "kernels/ops/features.h"

namespace spectrail::plot {

// What the values of a feature's row stand for.
struct Columns {
  std::string description;
  Axis axis;
  std::function<double(double)> column_at;  // column c spans from c to c + 1
  bool are_magnitudes;
};

struct SpectrogramView {
  struct Analysis {
    const PlotOptions& options;
    const AnalysisSpec& spec;
    const SpectralParams& params;
    size_t column_count;
  };

  View view;
  std::string_view feature;
  Columns (*columns)(const Analysis&);
  double range_db = 80;
};

// Null for a view of another kind.
const SpectrogramView* find_spectrogram_view(View view);

}  // namespace spectrail::plot
