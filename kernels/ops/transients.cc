#include "kernels/ops/transients.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "kernels/design/band_weights.h"
#include "kernels/design/dft.h"
#include "kernels/ops/flow/operation.h"

namespace spectrail {
namespace {

// The detector has frames of its own, about 1.5 ms apart.
constexpr double kOnsetWindowS = 0.0058;
constexpr int kOnsetHopsInWindow = 4;
constexpr int kBands = 16;
// A frame is compared with the loudest of these earlier ones. They span a low voice's period, so
// its pulses do not count, and end soon enough that a swell does not either.
constexpr int kFirstEarlier = 20;
constexpr int kLastEarlier = 3;
// Nor does what lies this far under the loudest band nearby.
constexpr int kLaterFrames = 16;
constexpr float kRangeDb = 55;
// A band's vote grows between these rises. Noise stays under the first.
constexpr float kLeastRiseDb = 3;
constexpr float kFullRiseDb = 15;
constexpr float kFullShare = 0.6F;  // of the bands

using Levels = std::array<float, kBands>;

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

Levels loudest_of(const float* frames, int count) {
  Levels loudest{};
  for (const float* frame = frames; frame < frames + int64_t{count} * kBands; frame += kBands) {
    for (int b = 0; b < kBands; ++b) loudest[b] = larger(loudest[b], frame[b]);
  }
  return loudest;
}

// `frames` starts kFirstEarlier before the one in question.
float onset_strength(const float* frames) {
  const float* const now = frames + int64_t{kFirstEarlier} * kBands;
  const Levels before = loudest_of(frames, kFirstEarlier - kLastEarlier + 1);
  const float floor_db =
      std::max(std::ranges::max(before), std::ranges::max(loudest_of(now, kLaterFrames + 1))) -
      kRangeDb;
  float votes = 0;
  for (int b = 0; b < kBands; ++b) {
    const float rise_db = now[b] - std::max(before[b], floor_db);
    votes += std::clamp((rise_db - kLeastRiseDb) / (kFullRiseDb - kLeastRiseDb), 0.0F, 1.0F);
  }
  return std::min(1.0F, votes / (kFullShare * kBands));
}

}  // namespace

RingBuffer& measure_transientness(Flow& flow, const FrameGrid& grid, int sample_rate_hz) {
  const OnsetKey key{sample_rate_hz};
  const FrameGrid fine = FrameGrid::centred(key.hop());
  RingBuffer& levels =
      flow.compute(fine.count(flow.input), fine.frames(flow.input, key.length()), stage_of(key));
  RingBuffer& strengths =
      flow.map(count_of(levels, kBands), {rows_of(levels, kBands, kFirstEarlier, kLaterFrames)}, 1,
               [](int64_t, auto taps, float* strength) { *strength = onset_strength(taps[0]); });

  const int64_t span = (grid.hop() + fine.hop() - 1) / fine.hop();
  const auto first_within = [=](int64_t frame) {
    const int64_t start = grid.centre(frame) - (span - 1) * fine.hop() / 2 + fine.hop() / 2;
    return (start - wrap(start, fine.hop())) / fine.hop();
  };
  return flow.map(grid.count(flow.input), {{&strengths, span, first_within}}, 1,
                  [=](int64_t, auto taps, float* strongest) {
                    *strongest = *std::max_element(taps[0], taps[0] + span);
                  });
}

std::unique_ptr<Operation> make_transientness_operation(const FrameGrid& grid, int sample_rate_hz,
                                                        Channels channels, Results& results) {
  const auto build = [&](Flow& flow, int /*channel*/) {
    return std::vector{
        columns("transientness", measure_transientness(flow, grid, sample_rate_hz), 1, 0, 0)};
  };
  return make_flow_operation({channels, build}, results);
}

}  // namespace spectrail
