#include "kernels/ops/transients.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "kernels/design/band_weights.h"
#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"

namespace spectrail {
namespace {

// The detector has frames of its own, about 1.5 ms apart.
constexpr double kOnsetWindowS = 0.0058;
constexpr int kOnsetHopsInWindow = 4;
constexpr int kBands = maps::OnsetStrength::kBands;

struct OnsetKey {
  int sample_rate_hz;

  bool operator==(const OnsetKey&) const = default;

  int length() const { return std::max(64, fast_fft_size_near(kOnsetWindowS * sample_rate_hz)); }
  int hop() const { return length() / kOnsetHopsInWindow; }

  // The levels are in dB above a floor, so that the zeros beyond a buffer's ends are silence.
  SpectralPlan plan() const {
    SpectralPlan made{.framing = {length(), length(), hop()}};
    made.row_floats[kLogMel] = kBands;
    const std::vector<double> window = make_window({}, length());
    for (const double value : window)
      made.window.push_back(static_cast<float>(4 * value / length()));
    // Each band is a bin wide, and the rest is shared out as on the mel scale.
    const double bin_hz = static_cast<double>(sample_rate_hz) / length();
    const double rest_hz = std::min(sample_rate_hz / 2.0, 8000 + kBands * bin_hz) - kBands * bin_hz;
    std::array<double, kBands + 1> edges_hz{};
    for (int b = 1; b <= kBands; ++b) {
      edges_hz[b] =
          b * bin_hz + 700 * std::expm1(std::log1p(std::max(0.0, rest_hz) / 700) * b / kBands);
    }
    made.mel = make_rectangles(edges_hz, bin_hz, made.framing.bin_count());
    made.log = {1e-9F, 10 / std::numbers::ln10_v<float>, 90};
    return made;
  }
};

}  // namespace

RingBuffer& measure_transientness(Flow& flow, const FrameGrid& grid, int sample_rate_hz) {
  const OnsetKey key{sample_rate_hz};
  const FrameGrid fine = FrameGrid::centred(key.hop());
  RingBuffer& levels =
      flow.compute(fine.count(flow.input), {fine.frames(flow.input, key.length())}, stage_of(key));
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
