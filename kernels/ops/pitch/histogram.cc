// After "Fundamental Frequency Estimation from Spectral Peaks" in Smith, "Spectral Audio Signal
// Processing": a histogram of spacings, a regression, and a harmonic comb.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "kernels/design/dft.h"
#include "kernels/ops/pitch/pitch.h"
#include "kernels/ops/sines/peaks.h"

namespace spectrail {
namespace {

constexpr double kPeriodsForPeaks = 3.8;
constexpr int kPeakCount = 30;
constexpr double kRange = 0.01;     // weaker peaks, against the strongest, are left out
constexpr double kBinWidth = 0.04;  // of the histogram, as a ratio
constexpr double kUsualHarmonicShare = 0.6;
constexpr int kCombRounds = 4;

struct Partial {
  double hz;
  double amplitude;
};

using Partials = std::vector<Partial>;

// Each spacing, the first of them from 0 Hz, is the centre of a bin. Strong peaks count for more.
double commonest_spacing(const Partials& peaks, const PitchSpec& spec) {
  Partials spacings;
  for (Partial below{0, INFINITY}; const Partial& peak : peaks) {
    spacings.push_back({peak.hz - below.hz, std::sqrt(std::min(peak.amplitude, below.amplitude))});
    below = peak;
  }
  Partial best{0, 0};
  for (const Partial& centre : spacings) {
    Partial bin{0, 0};
    for (const Partial& spacing : spacings) {
      if (std::abs(spacing.hz / centre.hz - 1) > kBinWidth) continue;
      bin = {bin.hz + spacing.amplitude * spacing.hz, bin.amplitude + spacing.amplitude};
    }
    if (bin.amplitude > best.amplitude && centre.hz >= spec.min_hz && centre.hz <= spec.max_hz) {
      best = {bin.hz / bin.amplitude, bin.amplitude};
    }
  }
  return best.hz;
}

// The slope of frequency over harmonic number. Each peak is numbered by the line so far.
double regress(const Partials& peaks, double f0_hz) {
  double count = 0;
  double mean_number = 0;
  double mean_hz = 0;
  double spread = 0;
  double covariance = 0;
  for (const Partial& peak : peaks) {
    const double number = std::round(peak.hz / f0_hz);
    if (number < 1 || std::abs(peak.hz / f0_hz - number) > 0.2) continue;
    const double step = number - mean_number;
    mean_number += step / ++count;
    mean_hz += (peak.hz - mean_hz) / count;
    spread += step * (number - mean_number);
    covariance += step * (peak.hz - mean_hz);
    f0_hz = count > 3 && spread > 0 ? covariance / spread : mean_hz / mean_number;
  }
  return f0_hz;
}

// Climbs the sum over the teeth of ln(|X| + epsilon). Under a Gaussian window, each peak of |X| is
// a Gaussian of this deviation. Also gives the share of the peaks' amplitude that the comb meets.
Partial fit_comb(const Partials& peaks, double f0_hz, double deviation_hz, double epsilon) {
  double share = 0;
  for (int round = 0; round < kCombRounds; ++round) {
    double slope = 0;
    double curvature = 1e-9;
    double met = 0;
    double total = 0;
    for (const Partial& peak : peaks) {
      const double number = std::max(1.0, std::round(peak.hz / f0_hz));
      const double miss_hz = peak.hz - number * f0_hz;
      const double level = peak.amplitude * std::exp(-0.5 * std::pow(miss_hz / deviation_hz, 2));
      slope += level / (level + epsilon) * number * miss_hz;
      curvature += level / (level + epsilon) * number * number;
      met += peak.amplitude *
             std::cos(2 * std::numbers::pi * std::min(0.5, std::abs(miss_hz) / f0_hz));
      total += peak.amplitude;
    }
    f0_hz += slope / curvature;
    share = met / total;
  }
  return {f0_hz, share};
}

}  // namespace

RingBuffer& track_spacings(Flow& flow, const PitchSpec& spec, const FrameGrid& grid,
                           int sample_rate_hz) {
  const int length = fast_fft_size(kPeriodsForPeaks * sample_rate_hz / spec.min_hz);
  const PartialSpec picking{.max_count = kPeakCount,
                            .min_hz = 0.8 * spec.min_hz,
                            .max_hz = std::max(4000.0, 3.2 * spec.max_hz),
                            .window_length = length,
                            .preemphasis = 0.9,
                            .reject_masked = true};
  RingBuffer& rows = find_peaks(flow, picking, PeakMeasure::kParabola, grid, sample_rate_hz);
  const double deviation_hz = 4 / std::numbers::pi * sample_rate_hz / length;
  const auto estimate = [=](int64_t, std::span<const float* const> taps, float* output) {
    const float* const amplitudes = taps[0] + int64_t{kPeakAmplitude} * kPeakCount;
    const double least = kRange * *std::max_element(amplitudes, amplitudes + kPeakCount);
    Partials peaks;
    for (int i = 0; i < kPeakCount; ++i) {
      if (amplitudes[i] > least) peaks.push_back({taps[0][i], amplitudes[i]});
    }
    const double nominal_hz = commonest_spacing(peaks, spec);
    if (nominal_hz == 0) return;
    const auto [f0_hz, share] =
        fit_comb(peaks, regress(peaks, nominal_hz), deviation_hz, 3 * least);
    const bool voiced = share >= spec.voicing_threshold.value_or(kUsualHarmonicShare);
    output[0] = voiced ? static_cast<float>(std::clamp(f0_hz, spec.min_hz, spec.max_hz)) : 0;
    output[1] = static_cast<float>(std::max(0.0, share));
  };
  constexpr int64_t kWidth = int64_t{3} * kPeakCount;
  return flow.map(count_of(rows, kWidth), {rows_of(rows, kWidth)}, kPitchFloats, estimate);
}

}  // namespace spectrail
