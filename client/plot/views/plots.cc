#include "client/plot/views/plots.h"

#include <utility>

#include "kernels/support/error.h"

namespace spectrail::plot {

Axis PlotOptions::frequency_axis(int sample_rate_hz, double lowest_hz,
                                 bool is_usually_logarithmic) const {
  const v1::MelOptions& range = analysis.mel();
  const double top_hz = sample_rate_hz / 2.0;
  Axis axis{"Frequency (Hz)", range.f_min_hz(),
            range.f_max_hz() > 0 ? std::min(top_hz, range.f_max_hz()) : top_hz + range.f_max_hz()};
  if (has_log_frequency.value_or(is_usually_logarithmic)) {
    axis.scale = logarithmic_scale();
    if (axis.min < 0.1) axis.min = std::min(lowest_hz, axis.max / 10);
  }
  require(axis.min >= 0 && axis.max - axis.min >= 0.1,
          "there is nothing to draw from {} Hz up to {} Hz", axis.min, axis.max);
  return axis;
}

Axis PlotOptions::level_axis(std::string label, double top_db, double usual_range_db) const {
  return {std::move(label), top_db - range_db.value_or(usual_range_db), top_db};
}

}  // namespace spectrail::plot
