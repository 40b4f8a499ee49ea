// A short burst of noise in a narrow band misses its level by a dB or two, by chance, the more so
// beside sines. So the noise is made twice from the same phases, and the first try corrects the
// second.
#include <algorithm>
#include <cmath>

#include "kernels/design/band_weights.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/sines/noise.h"
#include "kernels/ops/sines/noise_frames.h"

namespace spectrail {
namespace {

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
                              maps::KeyNoise{seed, index}, {Table::of(densities)});
  return columns_of(flow.compute(count, {rows_of(rows, width)}, stage_of(RenderKey{layer})),
                    layer.model_hop, lead, layer.model_hop);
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
      bands, maps::CorrectNoise());
  return rows_of(render(multiply(flow, frames, rows_of(powers, bands),
                                 rows_of(survey.spread(flow, frames, gains), bands))),
                 model.hop);
}

}  // namespace spectrail
