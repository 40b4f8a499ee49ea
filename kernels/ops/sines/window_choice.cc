#include "kernels/ops/sines/window_choice.h"

#include <algorithm>
#include <cmath>

#include "kernels/design/dft.h"
#include "kernels/design/window.h"

namespace spectrail {
namespace {

// Noise suits all alike, and then gets the middle one.
constexpr std::array<float, 3> kHandicaps{1.03F, 1, 1.03F};

// The sum of a frame's magnitudes, scaled so that white noise gives all lengths the same for each
// second. A steady tone gives a longer window less, and a click a shorter one.
struct SpreadKey {
  int length;

  bool operator==(const SpreadKey&) const = default;

  SpectralPlan plan() const {
    SpectralPlan made{.framing = {length, length, length / 2}, .magnitude = true};
    made.row_floats[kMel] = 1;
    const std::vector<double> window = make_window({}, length);
    made.window.assign(window.begin(), window.end());
    made.mel = {{{0, length / 2, 0}},
                std::vector(length / 2, 1 / std::sqrt(static_cast<float>(length)))};
    made.mel.weights[0] /= 2;  // it has no mirror image
    return made;
  }
};

}  // namespace

WindowLengths usual_window_lengths(int sample_rate_hz) {
  const int middle =
      std::clamp(fast_fft_size_near(0.0464 * sample_rate_hz), 64, kMaxPeakFftSize / 2);
  return {middle / 2, middle, 2 * middle};
}

// A choice is made every half of the middle length, from the frames within as long as that length
// on either side, under a triangle.
Tap choose_windows(Flow& flow, const FrameGrid& grid, const WindowLengths& lengths) {
  const int64_t block = lengths[1] / 2;
  const int64_t reach = lengths[1];
  std::vector<Tap> taps;
  taps.reserve(lengths.size());
  for (const int length : lengths) {
    const FrameGrid probes = FrameGrid::centred(length / 2);
    RingBuffer& spreads = flow.compute(probes.count(flow.input), probes.frames(flow.input, length),
                                       stage_of(SpreadKey{length}));
    const int64_t hop = probes.hop();
    taps.push_back({&spreads, 2 * reach / hop,
                    [=](int64_t choice) { return choice * block / hop - reach / hop + 1; }});
  }
  const auto choose = [=](int64_t choice, std::span<const float* const> spreads, float* output) {
    std::array<float, 3> costs{};
    for (size_t w = 0; w < costs.size(); ++w) {
      const int64_t hop = lengths[w] / 2;
      int64_t offset = (choice * block / hop + 1) * hop - reach - choice * block;
      for (int64_t i = 0; i < 2 * reach / hop; ++i, offset += hop) {
        costs[w] += kHandicaps[w] * spreads[w][i] * static_cast<float>(reach - std::abs(offset));
      }
    }
    *output = static_cast<float>(std::ranges::min_element(costs) - costs.begin());
  };
  RingBuffer& choices =
      flow.map(FrameGrid::centred(static_cast<int>(block)).count(flow.input), taps, 1, choose);
  return {&choices, 1, [=](int64_t frame) { return (grid.centre(frame) + block / 2) / block; }};
}

}  // namespace spectrail
