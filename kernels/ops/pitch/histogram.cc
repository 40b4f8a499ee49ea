#include <algorithm>
#include <numbers>

#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/pitch/pitch.h"
#include "kernels/ops/sines/peaks.h"

namespace spectrail {
namespace {

constexpr double kPeriodsForPeaks = 3.8;
constexpr int kPeakCount = maps::FitSpacings::kPeakCount;
constexpr double kUsualHarmonicShare = 0.6;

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
  const maps::FitSpacings estimate{spec.min_hz, spec.max_hz,
                                   4 / std::numbers::pi * sample_rate_hz / length,
                                   spec.voicing_threshold.value_or(kUsualHarmonicShare)};
  constexpr int64_t kWidth = int64_t{3} * kPeakCount;
  return flow.map(count_of(rows, kWidth), {rows_of(rows, kWidth)}, kPitchFloats, estimate);
}

}  // namespace spectrail
