// A short burst of noise in a narrow band misses its level by a dB or two, by chance, the more so
// beside sines. So the noise is made twice from the same phases, and the first try corrects the
// second.
#include <algorithm>
#include <cmath>

#include "kernels/design/band_weights.h"
#include "kernels/formulas/random.h"
#include "kernels/ops/sines/noise.h"
#include "kernels/ops/sines/noise_frames.h"

namespace spectrail {
namespace {

constexpr double kMaxCorrection = 2.5;

// The frames are unrelated, so it is their powers that add up.
struct RenderKey : NoiseFrames {
  NoisePlan plan() const {
    return {OverlapAddPlan{{length, length, hop()}, window(hop()), 0}, static_cast<int>(band_count),
            share_bins(bank(), length / 2 + 1)};
  }
};

Tap render_layer(Flow& flow, const NoiseLayers& noise, int index, const Count& frames,
                 RingBuffer& powers, uint64_t seed) {
  const NoiseFrames& layer = noise.layers[index];
  std::vector<float> densities;
  densities.reserve(layer.band_count);
  for (size_t b = 0; const double bins : layer.band_widths()) {
    densities.push_back(noise.layer_of_band[b++] == index ? static_cast<float>(1 / bins) : 0);
  }
  // Silent frames follow the last, until its sums are complete.
  const int64_t lead = layer.length / 2;
  const Count count{frames.buffer,
                    [of_size = layer.count(frames).of_size,
                     more = lead / layer.hop() + 1](int64_t size) { return of_size(size) + more; }};
  const int64_t width = kKeyFloats + layer.band_count;
  // At three strides, the squared windows sum to a constant.
  RingBuffer& means = layer.pool(flow, frames, powers, 3.0 * layer.stride);
  RingBuffer& rows = flow.map(count, {rows_of(means, layer.band_count)}, width,
                              [=](int64_t frame, auto taps, float* row) {
                                const uint64_t bits = random_bits(seed, 2 * frame + index);
                                row[0] = static_cast<float>(bits >> 48);
                                row[1] = static_cast<float>(bits >> 32 & 0xFFFF);
                                for (size_t b = 0; b < densities.size(); ++b)
                                  row[kKeyFloats + b] = taps[0][b] * densities[b];
                              });
  return {&flow.compute(count, rows_of(rows, width), stage_of(RenderKey{layer})), layer.model_hop,
          [=, hop = layer.model_hop](int64_t frame) { return frame * hop + lead; }};
}

// The square of the gain at which the noise adds what is wanted to the sines' power. Far under the
// sines, their chance agreement with it is no matter, and would swamp it.
float squared_gain(double wanted, double sines, double noise, double both) {
  const double cross =
      (both - sines - noise) * std::min(1.0, 8 * wanted / (sines + wanted + kTiny));
  const double gain = (std::sqrt(cross * cross + 4 * noise * wanted) - cross) / (2 * noise + kTiny);
  return static_cast<float>(std::pow(std::clamp(gain, 1 / kMaxCorrection, kMaxCorrection), 2));
}

}  // namespace

Tap render_noise(Flow& flow, const SinesModel& model, const Count& frames, const Tap& levels,
                 const Tap& sines, int channel) {
  const NoiseLayers noise(model);
  const NoiseFrames& survey = noise.survey;
  const int64_t bands = survey.band_count;
  const uint64_t seed = mix_bits(model.rendering.seed) + channel;
  const auto render = [&](RingBuffer& powers) -> RingBuffer& {
    return sum(flow, frames,
               {render_layer(flow, noise, 0, frames, powers, seed),
                render_layer(flow, noise, 1, frames, powers, seed)});
  };
  const auto surveyed = [&](RingBuffer& sound) {
    return rows_of(survey.measure(flow, frames, sound), bands);
  };

  RingBuffer& powers = multiply(flow, frames, levels, levels);
  RingBuffer& trial = render(powers);
  RingBuffer& gains = flow.map(
      survey.count(frames),
      {rows_of(survey.pool(flow, frames, powers), bands), surveyed(sum(flow, frames, {sines})),
       surveyed(trial), surveyed(sum(flow, frames, {sines, rows_of(trial, model.hop)}))},
      bands, [=](int64_t, auto taps, float* row) {
        for (int64_t b = 0; b < bands; ++b)
          row[b] = squared_gain(taps[0][b], taps[1][b], taps[2][b], taps[3][b]);
      });
  return rows_of(render(multiply(flow, frames, rows_of(powers, bands),
                                 rows_of(survey.spread(flow, frames, gains), bands))),
                 model.hop);
}

}  // namespace spectrail
