// By Makhoul's selective linear prediction. The power spectrum up to the ceiling, times cosines, is
// the autocorrelation that the sound would have at twice that rate, so nothing is resampled.
#include "kernels/ops/formants.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"

namespace spectrail {
namespace {

constexpr double kPreemphasisFromHz = 50;

struct AutocorrelationKey {
  int sample_rate_hz;
  int hop;
  int length;
  int order;
  double ceiling_hz;

  bool operator==(const AutocorrelationKey&) const = default;

  SpectralPlan plan() const {
    using std::numbers::pi;
    const int n_fft = fast_fft_size(length);
    SpectralPlan made{.framing = {n_fft, length, hop}};
    made.row_floats[kMel] = order + 1;
    for (const double value : make_window({"gaussian", length / std::sqrt(96.0)}, length))
      made.window.push_back(static_cast<float>(value / length));
    const double top_bin = ceiling_hz * n_fft / sample_rate_hz;
    const int bin_count = static_cast<int>(std::lround(top_bin)) + 1;
    const double zero = std::exp(-pi * kPreemphasisFromHz / ceiling_hz);
    for (int lag = 0; lag <= order; ++lag) {
      made.mel.bands.push_back({0, bin_count, lag * bin_count});
      for (int k = 0; k < bin_count; ++k) {
        const double angle = pi * k / top_bin;
        const double share = std::min(k + 0.5, top_bin) - std::max(k - 0.5, 0.0);
        made.mel.weights.push_back(static_cast<float>(
            share * std::norm(1.0 - std::polar(zero, angle)) * std::cos(lag * angle)));
      }
    }
    return made;
  }
};

}  // namespace

void validate(const FormantSpec& spec) {
  require_within(option::formant::kFormantCount, spec.count);
  require_within(option::formant::kFormantCeilingHz, spec.ceiling_hz);
  require_within(option::formant::kFormantWindowS, spec.window_s);
}

Outlet find_formants(Flow& flow, const FormantSpec& spec, const FrameGrid& grid,
                     int sample_rate_hz) {
  const double ceiling_hz = std::min(spec.ceiling_hz, sample_rate_hz / 2.0);
  const auto fitted = static_cast<int>(std::lround(spec.count * ceiling_hz / spec.ceiling_hz));
  require(fitted >= 1, option::formant::kFormantCeilingHz,
          "a sample rate of {} Hz is too low for formants", sample_rate_hz);
  // The odd pole takes up the slope that the pre-emphasis leaves.
  const maps::FindFormants find{spec.count, 2 * fitted + 1, ceiling_hz};
  // The Gaussian's tails are as long again as the part that counts.
  const int length = 2 * static_cast<int>(std::ceil(spec.window_s * sample_rate_hz));
  require(length <= kMaxFftSize && spec.window_s * ceiling_hz >= find.order,
          option::formant::kFormantWindowS, "a window of {} s does not suit {} formants at {} Hz",
          spec.window_s, fitted, sample_rate_hz);
  const Count frames = grid.count(flow.input);
  RingBuffer& lags = flow.compute(
      frames, {grid.frames(flow.input, length)},
      stage_of(AutocorrelationKey{sample_rate_hz, grid.hop(), length, find.order, ceiling_hz}));
  Outlet outlet =
      columns({}, flow.map(frames, {rows_of(lags, find.order + 1)}, find.row_floats(), find),
              find.row_floats(), 0, 2 * int64_t{spec.count});
  outlet.row_shape = {spec.count, 2};
  return outlet;
}

}  // namespace spectrail
