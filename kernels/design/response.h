// A filter that the caller describes by its taps or by its gains.
#pragma once

#include <span>
#include <vector>

#include "kernels/design/dft.h"

namespace spectrail {

inline constexpr int kMaxTaps = 1 << 20;

struct GainPoint {
  double hz;
  double gain_db;

  bool operator==(const GainPoint&) const = default;
};

// The filter at one moment: a curve or taps. From each keyframe to the next, the two cross-fade.
struct ResponseKeyframe {
  double time_s = 0;
  // Zero-phase, straight in dB from point to point, and level beyond the ends.
  std::vector<GainPoint> curve;
  std::vector<float> taps;

  bool operator==(const ResponseKeyframe&) const = default;
};

void validate(const ResponseKeyframe& keyframe);

// The response at each of an FFT's bins. Tap `delay` lies at time 0.
Spectrum sample_response(const ResponseKeyframe& keyframe, int delay, int n_fft,
                         int sample_rate_hz);

// The impulse response of those bins, which repeats, under the window as a filter-bank sum sees
// it: reversed, and 1 at its sample length / 2. That makes tap (length - 1) / 2 time 0.
std::vector<double> windowed_impulse_response(Spectrum bins, std::span<const double> window);

}  // namespace spectrail
