#include "kernels/ops/front_end/loudness.h"

#include <array>
#include <cmath>
#include <numbers>

#include "kernels/formulas/maps/all.h"
#include "kernels/ops/filter/convolution.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/front_end/normalize.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int kLeastLoudnessRateHz = 4000;
// By then the high-pass filter's response has fallen by 120 dB.
constexpr double kWeightingLengthS = 0.06;

struct Biquad {
  void apply(std::vector<double>& signal) const {
    std::array<double, 2> state{};
    for (double& value : signal) {
      const double input = value;
      value = (b[0] * input + state[0]) / a[0];
      state = {b[1] * input - a[1] * value + state[1], b[2] * input - a[2] * value};
    }
  }

  std::array<double, 3> b;
  std::array<double, 3> a;
};

// The standard gives its two filters for 48 kHz alone. For every rate, these are the shelf and the
// high-pass of Bristow-Johnson's "Audio EQ Cookbook", with the values of Steinmetz and Reiss,
// "pyloudnorm: A simple yet flexible loudness meter in Python".
std::vector<double> k_weighting_taps(int sample_rate_hz, int length) {
  std::vector<double> taps(length);
  taps[0] = 1;
  const double shelf = 2 * std::numbers::pi * 1500 / sample_rate_hz;
  const double gain = std::pow(10.0, 4.0 / 40);
  const double slope = std::sqrt(2 * gain) * std::sin(shelf);
  const double tilt = (gain - 1) * std::cos(shelf);
  const double lift = (gain + 1) * std::cos(shelf);
  Biquad{{gain * (gain + 1 + tilt + slope), -2 * gain * (gain - 1 + lift),
          gain * (gain + 1 + tilt - slope)},
         {gain + 1 - tilt + slope, 2 * (gain - 1 - lift), gain + 1 - tilt - slope}}
      .apply(taps);
  const double corner = 2 * std::numbers::pi * 38 / sample_rate_hz;
  const double half = (1 + std::cos(corner)) / 2;
  Biquad{{half, -2 * half, half},
         {1 + std::sin(corner), -2 * std::cos(corner), 1 - std::sin(corner)}}
      .apply(taps);
  return taps;
}

struct KWeighting : Convolution {
  explicit KWeighting(int sample_rate_hz)
      : KWeighting(sample_rate_hz, static_cast<int>(kWeightingLengthS * sample_rate_hz)) {}
  KWeighting(int sample_rate_hz, int tap_count)
      : Convolution({.times = {0}, .length = tap_count, .taps = [=](int /*key*/) {
                       return k_weighting_taps(sample_rate_hz, tap_count);
                     }}) {}
};

// Five channels end with the two surrounds. Six have the LFE before those, which does not count.
float channel_weight(size_t channel, size_t channel_count) {
  if (channel_count != 5 && channel_count != 6) return 1;
  return channel + 2 >= channel_count ? 1.41F : channel == 3 ? 0 : 1;
}

}  // namespace

RingBuffer& measure_loudness(Flows& flows, int sample_rate_hz) {
  require(sample_rate_hz >= kLeastLoudnessRateHz, option::audio::kSampleRateHz,
          "loudness needs a rate of {} Hz or more, not {}", kLeastLoudnessRateHz, sample_rate_hz);
  Flow& flow = flows[0];
  const Sound weighted = convolve(flows, shared_stage<KWeighting>(sample_rate_hz), false);
  std::vector<Tap> channels;
  for (RingBuffer* const samples : weighted) {
    const maps::LoudnessStep step{sample_rate_hz, channel_weight(channels.size(), weighted.size())};
    // The last block may reach half a step past the end, as in pyloudnorm. Steps wait for a whole
    // block, whose length they need.
    const Count steps{samples, [=](int64_t size) -> int64_t {
                        const int64_t whole = size * maps::kLoudnessStepsPerS / sample_rate_hz;
                        if (!samples->is_closed())
                          return whole < maps::kLoudnessBlockSteps ? 0 : whole;
                        constexpr double kBlockS = 0.4;
                        constexpr double kStepS = kBlockS / maps::kLoudnessBlockSteps;
                        const double later =
                            (static_cast<double>(size) / sample_rate_hz - kBlockS) / kStepS;
                        return maps::kLoudnessBlockSteps + std::max<int64_t>(0, std::llrint(later));
                      }};
    const Tap tap{samples, 0, [=](int64_t i) { return step.start(i); },
                  [=](int64_t i) { return step.start(i + 1); }};
    channels.push_back(rows_of(flow.map(steps, {tap}, 1, step), 1));
  }
  RingBuffer& steps = sum(flow, count_of(*channels[0].buffer, 1), channels);
  RingBuffer& lufs = flow.map(count_at_end(steps), {whole_of(steps)}, 1, maps::GateLoudness());
  collect(flow, lufs, 1, [&report = flow.report()](int64_t /*index*/, const float* value) {
    if (*value <= maps::kLeastLoudnessLufs)
      report.warn("the clip is too quiet to have a loudness: no block of it reaches -70 LUFS");
  });
  return lufs;
}

Flows scale_to_loudness(Flows& flows, int sample_rate_hz, double target_lufs,
                        const SpoolFactory& make_spool) {
  const Tap lufs = columns_of(measure_loudness(flows, sample_rate_hz), 0, 0, 1);
  Flows scaled;
  for (Flow& flow : flows) {
    RingBuffer& rows =
        map_once_known(flow, flow.input, kSampleRowLength, lufs,
                       maps::ScaleToLoudness{static_cast<float>(target_lufs)}, make_spool);
    scaled.push_back(flow.on(flow.slice(rows, 0, count_up_to(rows, flow.input))));
  }
  return scaled;
}

}  // namespace spectrail
