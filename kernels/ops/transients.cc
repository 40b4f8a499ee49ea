#include "kernels/ops/transients.h"

#include <algorithm>
#include <cmath>

#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/spectral/band_levels.h"

namespace spectrail {
namespace {

// The detector has frames of its own, about 1.5 ms apart.
constexpr double kOnsetWindowS = 0.0058;
constexpr int kOnsetHopsInWindow = 4;
constexpr double kOnsetFloorDb = -102.04;  // 90 dB under a sine at full scale
constexpr int kBands = maps::OnsetStrength::kBands;

BandLevelsKey onset_levels(int sample_rate_hz) {
  const int length = std::max(64, fast_fft_size_near(kOnsetWindowS * sample_rate_hz));
  const double bin_hz = static_cast<double>(sample_rate_hz) / length;
  // Each band is a bin wide, and the rest is shared out as on the mel scale.
  const double rest_hz = std::min(sample_rate_hz / 2.0, 8000 + kBands * bin_hz) - kBands * bin_hz;
  std::vector<double> edges_hz(kBands + 1);
  for (int b = 1; b <= kBands; ++b) {
    edges_hz[b] =
        b * bin_hz + 700 * std::expm1(std::log1p(std::max(0.0, rest_hz) / 700) * b / kBands);
  }
  return {length, length / kOnsetHopsInWindow, bin_hz, edges_hz, kOnsetFloorDb};
}

}  // namespace

RingBuffer& measure_transientness(Flow& flow, const FrameGrid& grid, int sample_rate_hz) {
  const BandLevelsKey key = onset_levels(sample_rate_hz);
  const FrameGrid fine = FrameGrid::centred(key.hop);
  RingBuffer& levels =
      flow.compute(fine.count(flow.input), {fine.frames(flow.input, key.length)}, stage_of(key));
  using maps::OnsetStrength;
  RingBuffer& strengths =
      flow.map(count_of(levels, kBands),
               {rows_of(levels, kBands, OnsetStrength::kFirstEarlier, OnsetStrength::kLaterFrames)},
               1, OnsetStrength());
  const maps::StrongestWithin within{grid.centre(0), grid.hop(), fine.hop(),
                                     (grid.hop() + fine.hop() - 1) / fine.hop()};
  return flow.map(grid.count(flow.input),
                  {{&strengths, within.span, [=](int64_t frame) { return within.first(frame); }}},
                  1, within);
}

}  // namespace spectrail
