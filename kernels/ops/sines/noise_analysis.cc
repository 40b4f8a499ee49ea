// Short frames of the residual say when there is noise. The survey says how much.
#include <algorithm>
#include <cmath>

#include "kernels/design/bark.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/sines/noise.h"
#include "kernels/ops/sines/noise_frames.h"

namespace spectrail {
namespace {

constexpr int kUsualPointCount = 32;
constexpr double kSpillBins = 0.23;  // what a Hann window carries over a band's edge

// The share of each band's noise that lands in each neighbour.
Table make_spills(const NoiseLayers& noise) {
  const std::array widths{noise.layers[0].band_widths(), noise.layers[1].band_widths()};
  std::vector<float> spills(noise.survey.band_count);
  for (size_t b = 0; b < spills.size(); ++b)
    spills[b] = static_cast<float>(kSpillBins / widths[noise.layer_of_band[b]][b]);
  return Table::of(spills);
}

}  // namespace

std::vector<double> noise_frequencies_hz(const PartialSpec& spec, const SinesModel& model) {
  const double top_hz = model.sample_rate_hz / 2.0;
  const double top_bark = hz_to_bark(top_hz);
  const bool linear = spec.noise_shape == NoiseShape::kLinear;
  const int usual_points = std::clamp(static_cast<int>(1.3 * top_bark) + 1, 2, kUsualPointCount);
  const int count = linear ? spec.noise_point_count.value_or(usual_points) - 1
                           : std::clamp(static_cast<int>(top_bark + 0.4), 1, 27);
  std::vector<double> hz(count + 1, top_hz);
  for (int i = 0; i < count; ++i) hz[i] = bark_to_hz(linear ? top_bark * i / count : i);
  return hz;
}

RingBuffer& measure_noise(Flow& flow, const SinesModel& model, RingBuffer& whole, RingBuffer& sines,
                          RingBuffer& residual) {
  const NoiseLayers noise(model);
  const NoiseFrames& survey = noise.survey;
  const Count frames = FrameGrid::centred(model.hop).count(flow.input);
  const int64_t bands = survey.band_count;
  const auto powers_in = [&](const NoiseFrames& layer) {
    return rows_of(layer.spread(flow, frames, layer.measure(flow, frames, residual)), bands);
  };
  RingBuffer& powers = flow.map(
      frames, {powers_in(noise.layers[0]), powers_in(noise.layers[1])}, bands, maps::ChooseLayer(),
      {Table::of(std::vector<float>(noise.layer_of_band.begin(), noise.layer_of_band.end()))});
  const auto around = [&](RingBuffer& rows) {
    return rows_of(rows, bands, maps::BalanceNoise::kReach, maps::BalanceNoise::kReach);
  };
  RingBuffer& gains = flow.map(
      survey.count(frames),
      {around(survey.measure(flow, frames, whole)), around(survey.measure(flow, frames, sines)),
       around(survey.measure(flow, frames, residual)), around(survey.pool(flow, frames, powers))},
      bands, maps::BalanceNoise{bands}, {make_spills(noise)});
  return flow.map(frames,
                  {rows_of(powers, bands), rows_of(survey.spread(flow, frames, gains), bands)},
                  bands, maps::Multiply{.takes_root = true});
}

}  // namespace spectrail
