#include "kernels/ops/sines/window_choice.h"

#include <algorithm>
#include <cmath>

#include "kernels/design/dft.h"
#include "kernels/design/window.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/pitch/pitch.h"

namespace spectrail {
namespace {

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

RingBuffer& choose_windows(Flow& flow, const FrameGrid& grid, const WindowLengths& lengths) {
  const maps::ChooseWindow choose{grid.centre(0), grid.hop(), lengths[0]};
  std::vector<Tap> taps;
  for (int w = 0; const int length : lengths) {
    const FrameGrid probes = FrameGrid::centred(length / 2);
    RingBuffer& spreads = flow.compute(
        probes.count(flow.input), {probes.frames(flow.input, length)}, stage_of(SpreadKey{length}));
    taps.push_back({&spreads, choose.probe_count(w),
                    [=](int64_t frame) { return choose.first_probe(w, frame); }});
    ++w;
  }
  return flow.map(grid.count(flow.input), taps, 1, choose);
}

RingBuffer& fit_windows(Flow& flow, RingBuffer& pitch, const WindowLengths& lengths,
                        int sample_rate_hz) {
  constexpr float kPeriods = 4;  // at which the main lobes of a Hann window just touch
  return flow.map(
      count_of(pitch, kPitchFloats), {rows_of(pitch, kPitchFloats)}, 1,
      maps::FitWindowToPitch{static_cast<float>(lengths[0]) / static_cast<float>(sample_rate_hz),
                             kPeriods});
}

std::vector<OctaveWindow> octave_windows(int sample_rate_hz) {
  struct Octave {
    double low_hz;
    double window_s;
  };
  constexpr std::array kOctaves{Octave{0, 0.0929}, Octave{1400, 0.0697}, Octave{2800, 0.0464},
                                Octave{5600, 0.0232}};
  std::vector<OctaveWindow> windows;
  for (const auto [low_hz, window_s] : kOctaves) {
    if (2 * maps::MergePeaks::kOverlap * low_hz >= sample_rate_hz) break;
    if (!windows.empty()) windows.back().high_hz = low_hz;
    windows.push_back(
        {std::clamp(fast_fft_size_near(window_s * sample_rate_hz), 32, kMaxPeakFftSize), low_hz,
         INFINITY});
  }
  return windows;
}

}  // namespace spectrail
