#include "kernels/design/response.h"

#include <algorithm>
#include <cmath>

#include "kernels/design/keyframes.h"

namespace spectrail {
namespace {

constexpr float kMaxTapMagnitude = 1e6F;

double gain_at(const std::vector<GainPoint>& curve, double hz) {
  const auto above = std::ranges::upper_bound(curve, hz, {}, &GainPoint::hz);
  if (above == curve.begin()) return from_decibels(above->gain_db);
  const GainPoint& below = above[-1];
  if (above == curve.end()) return from_decibels(below.gain_db);
  // In amplitude, where a mute is a plain zero.
  const double fraction = (hz - below.hz) / (above->hz - below.hz);
  return std::pow(from_decibels(below.gain_db), 1 - fraction) *
         std::pow(from_decibels(above->gain_db), fraction);
}

}  // namespace

void validate(const ResponseKeyframe& keyframe) {
  require(keyframe.curve.empty() != keyframe.taps.empty(),
          "a filter's response is either a curve or taps");
  require(keyframe.taps.size() <= kMaxTaps, "a filter has at most {} taps, not {}", kMaxTaps,
          keyframe.taps.size());
  for (size_t i = 0; i < keyframe.taps.size(); ++i) {
    require(std::abs(keyframe.taps[i]) <= kMaxTapMagnitude,
            "tap {} is {}; it must be finite and at most {:g} in magnitude", i, keyframe.taps[i],
            kMaxTapMagnitude);
  }
  double previous_hz = 0;
  for (const GainPoint& point : keyframe.curve) {
    require_within("a curve's frequency in Hz", point.hz, 0, 1e7);
    require(point.hz >= previous_hz, "a curve's frequencies must not fall, but {} Hz follows {} Hz",
            point.hz, previous_hz);
    validate_gain(point.gain_db);
    previous_hz = point.hz;
  }
}

Spectrum sample_response(const ResponseKeyframe& keyframe, int delay, int n_fft,
                         int sample_rate_hz) {
  if (keyframe.curve.empty()) {
    return sample_transform(std::vector<double>(keyframe.taps.begin(), keyframe.taps.end()), delay,
                            n_fft);
  }
  Spectrum bins(n_fft);
  for (int k = 0; k <= n_fft / 2; ++k) {
    bins[k] = bins[wrap(-k, n_fft)] =
        gain_at(keyframe.curve, static_cast<double>(k) * sample_rate_hz / n_fft);
  }
  return bins;
}

std::vector<double> windowed_impulse_response(Spectrum bins, std::span<const double> window) {
  const Spectrum period = inverse_dft(std::move(bins));
  const int64_t length = std::ssize(window);
  const double centre = window[length / 2];
  require(std::abs(centre) >= 1e-6, "the window must not be zero at its centre");
  std::vector<double> taps(length);
  for (int64_t i = 0; i < length; ++i) {
    const int64_t time = i - (length - 1) / 2;
    taps[i] = period[wrap(time, std::ssize(period))].real() * window[length - 1 - i] / centre;
  }
  return taps;
}

}  // namespace spectrail
