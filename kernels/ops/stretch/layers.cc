#include "kernels/ops/stretch/layers.h"

#include <algorithm>
#include <cmath>

#include "kernels/formulas/maps/all.h"
#include "kernels/ops/spectral/band_levels.h"
#include "kernels/ops/stretch/resample.h"

namespace spectrail {
namespace {

constexpr double kGuardHz = 150;  // so that a peak in a ramp has its whole region
// All windows are judged on about this much sound, so that they see the same notes.
constexpr double kJudgedS = 0.19;

struct LayerDesign {
  int fineness;
  int band_count;  // that may choose it
  int hops;        // in its window, when it is judged
  double weight;   // on its sum of magnitudes
};

// Longer windows have a small lead, since noise sums alike under all. The last is only for tones
// that stand still.
constexpr std::array<LayerDesign, kMaxLayers> kLayerDesigns{
    {{1, kVocoderBands, 2, 1}, {2, 4, 2, 0.96}, {5, 3, 4, 0.92}, {24, 3, 4, 1.42}}};

}  // namespace

double ramp_hz(int edge) {
  return std::min(200.0, 0.4 * kVocoderEdgesHz[edge]);
}

int Layers::fineness(int l) {
  return kLayerDesigns[l].fineness;
}

double Layers::top_frequency(int l) const {
  if (l == 0) return 0.5;
  const int edge = kLayerDesigns[l].band_count - 1;
  return std::min(0.5, (kVocoderEdgesHz[edge] + ramp_hz(edge) + kGuardHz) / sample_rate_hz);
}

int Layers::octaves(int l) const {
  int most = 0;
  while ((2 << most) * top_frequency(l) <= 0.4 && shortest % (4 << most) == 0) ++most;
  return most;
}

std::vector<FrameSource> Layers::decimate(Flow& flow, const Sound& sound) const {
  std::vector<FrameSource> sources;
  FrameSource source{sound};
  for (int l = 0; l < count; ++l) {
    // From the last layer's source, which holds all that this one needs.
    const double step = 1 << (octaves(l) - source.octaves);
    const double pass = top_frequency(l) * (1 << source.octaves);
    for (RingBuffer*& channel : source.sound) {
      if (step > 1) channel = &resample(flow, *channel, step, pass, 1 / step - pass);
    }
    source.back = source.ahead = size(l) / 2;
    source.octaves = octaves(l);
    sources.push_back(source);
  }
  return sources;
}

Positions Layers::choose(Flow& flow, Positions positions,
                         const std::vector<FrameSource>& sources) const {
  if (count == 1) return positions;
  maps::ChooseWindows choice{count};
  std::vector<Tap> taps{rows_of(*positions.rows, kWordsOf<Position>)};
  for (int l = 0; l < count; ++l) {
    // The top band has no choice, so the first layer is judged on the second's source.
    const FrameSource& source = sources[std::max(1, l)];
    const LayerDesign& design = kLayerDesigns[l];
    const int length = shortest * design.fineness;
    const int own_size = length >> source.octaves;
    const int band_count = std::min(design.band_count, kVocoderBands - 1);
    BandLevelsKey key{
        own_size, own_size / design.hops, static_cast<double>(sample_rate_hz) / length, {0}};
    std::copy_n(kVocoderEdgesHz.begin(), band_count, std::back_inserter(key.edges_hz));
    const FrameGrid grid = FrameGrid::centred(key.hop);
    // Up to the last frame that reaches the sound.
    const Count frames{source.sound[0],
                       [=](int64_t size) { return (size + own_size / 2) / grid.hop() + 1; }};
    std::vector<Tap> channels;
    for (RingBuffer* const channel : source.sound) {
      channels.push_back(rows_of(
          flow.compute(frames, {grid.frames(*channel, own_size)}, stage_of(key)), band_count));
    }
    const int hop = key.hop << source.octaves;
    const double spread = std::pow(kJudgedS * sample_rate_hz, 2) - std::pow(length, 2);
    const auto sums = choice.layers[l] = {
        hop, std::max(hop, static_cast<int>(std::sqrt(std::max(0.0, spread)) / 2)), band_count,
        static_cast<float>(design.weight / std::sqrt(design.fineness))};
    RingBuffer& total = channels.size() == 1 ? *channels[0].buffer : sum(flow, frames, channels);
    taps.push_back(positions.around(
        total, [=](int64_t centre) { return sums.first_row(centre) * band_count; },
        [=](int64_t centre) { return sums.end_row(centre) * band_count; }));
  }
  positions.rows = &flow.map(count_of(*positions.rows, kWordsOf<Position>), std::move(taps),
                             kWordsOf<Position>, choice);
  return positions;
}

}  // namespace spectrail
