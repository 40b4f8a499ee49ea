#include <algorithm>
#include <numbers>

#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/pitch/pitch.h"
#include "kernels/ops/sines/peaks.h"

namespace spectrail {
namespace {

// Of the longest period. The long window has twice as many.
constexpr double kPeriodsInShortWindow = 2.3;
// Times the lowest f0.
constexpr double kLeastShortPitch = 1.5;
constexpr double kMostLongPitch = 1.75;
constexpr int kPeakCount = maps::FitSpacings::kPeakCount;
constexpr double kUsualHarmonicShare = 0.6;

Tap fit_spacings(Flow& flow, const PitchSpec& spec, const FrameGrid& grid, int sample_rate_hz,
                 double periods) {
  const int length = 2 * static_cast<int>(periods * sample_rate_hz / spec.min_hz / 2);
  PartialSpec picking{.max_count = kPeakCount,
                      .min_hz = 0.8 * spec.min_hz,
                      .max_hz = std::max(4000.0, 3.2 * spec.max_hz),
                      .window_length = length};
  picking.n_fft = fast_fft_size(length);
  RingBuffer& rows = find_peaks(flow, picking, PeakMeasure::kParabola, grid, sample_rate_hz);
  const maps::FitSpacings fit{spec.min_hz, spec.max_hz,
                              4 / std::numbers::pi * sample_rate_hz / length};
  constexpr int64_t kWidth = int64_t{3} * kPeakCount;
  return rows_of(flow.map(count_of(rows, kWidth), {rows_of(rows, kWidth)}, kPitchFloats, fit),
                 kPitchFloats);
}

}  // namespace

RingBuffer& track_spacings(Flow& flow, const PitchSpec& spec, const FrameGrid& grid,
                           int sample_rate_hz) {
  const maps::ChooseFit choose{
      static_cast<float>(kLeastShortPitch * spec.min_hz),
      static_cast<float>(kMostLongPitch * spec.min_hz),
      static_cast<float>(spec.voicing_threshold.value_or(kUsualHarmonicShare))};
  return flow.map(grid.count(flow.input),
                  {fit_spacings(flow, spec, grid, sample_rate_hz, kPeriodsInShortWindow),
                   fit_spacings(flow, spec, grid, sample_rate_hz, 2 * kPeriodsInShortWindow)},
                  kPitchFloats, choose);
}

}  // namespace spectrail
