#include "kernels/ops/stretch/vocoder.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "kernels/design/dft.h"
#include "kernels/design/window.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/stretch/layers.h"

namespace spectrail {
namespace {

constexpr double kShortWindowS = 0.0232;
constexpr double kPowerMemoryS = 0.1;
// What is new grows in power by e to this, in a window's length.
constexpr double kNewGrowth = 4;

double hann_at(double turns) {
  return 0.5 + 0.5 * std::cos(2 * std::numbers::pi * turns);
}

// What takes a longer layer's bins to the first layer's: the transform of the one window over the
// other. That need only be right in the middle half, so it is tapered beyond, which makes it
// narrow.
void add_fold_weights(int fineness, std::vector<float>& weights) {
  constexpr int kSteps = 32;  // in the first layer's window
  for (int j = 0; j <= kFoldBins * fineness; ++j) {
    double sum = 0;
    for (int step = 0; step < kSteps; ++step) {
      const double time = static_cast<double>(step) / kSteps;
      const double taper = std::erfc((time - 0.5) * 10) / 2;
      sum += (step > 0 ? 2 : 1) * taper * hann_at(time) / hann_at(time / fineness) *
             std::cos(2 * std::numbers::pi * j * time / fineness);
    }
    weights.push_back(static_cast<float>(sum / kSteps));
  }
}

// The bands' shares of a frequency sum to one.
double share_of_band(int band, double hz) {
  const auto rise = [&](int edge) {
    const double x = std::clamp((hz - kVocoderEdgesHz[edge]) / ramp_hz(edge), -1.0, 1.0);
    return 0.5 + x * (0.75 - 0.25 * x * x);
  };
  return (band > 0 ? rise(band - 1) : 1) - (band < kVocoderBands - 1 ? rise(band) : 0);
}

struct VocoderKey {
  Phasing phasing;
  Layers layers;
  int channel_count;
  int hop;

  bool operator==(const VocoderKey&) const = default;

  VocoderPlan plan() const {
    VocoderPlan made{{phasing, channel_count, hop, layers.count}};
    for (size_t i = 0; i < kVocoderEdgesHz.size(); ++i)
      made.rule.edges[i] = static_cast<float>(kVocoderEdgesHz[i] / layers.sample_rate_hz);
    for (int l = 0; l < layers.count; ++l) add_layer(l, made);
    for (int n = -hop; n < hop; ++n) {
      const double fade = hann_at(0.5 * n / hop);
      // Random phases spread a frame's energy evenly, and it is the frames' powers that add up.
      made.fade.push_back(static_cast<float>(
          phasing == Phasing::kRandom ? std::sqrt(fade / 0.375)
                                      : fade / hann_at(static_cast<double>(n) / layers.shortest)));
    }
    return made;
  }

  void add_layer(int l, VocoderPlan& made) const {
    const int length = layers.shortest * Layers::fineness(l);
    const Layer layer = made.rule.layers[l] = {
        .size = layers.size(l),
        .octaves = layers.octaves(l),
        .fineness = Layers::fineness(l),
        .bin_count = static_cast<int>(layers.top_frequency(l) * length) + 1,
        .first_bin =
            l > 0 ? made.rule.layers[l - 1].first_bin + made.rule.layers[l - 1].bin_count : 0,
        .first_window = static_cast<int>(made.windows.size()),
        .first_fold = static_cast<int>(made.folds.size()),
        .bin_frequency = 1.0F / static_cast<float>(length),
        .leap = static_cast<float>(std::exp(kNewGrowth * hop / length))};
    for (const double value : make_window({}, layer.size)) {
      made.windows.push_back(static_cast<float>(value / layer.size));
    }
    if (l > 0) add_fold_weights(layer.fineness, made.folds);
    for (int band = 0; band < kVocoderBands; ++band) {
      MelBand range{layer.first_bin, 0, static_cast<int>(made.shares.size())};
      for (int k = 0; k < layer.bin_count; ++k) {
        const double share =
            share_of_band(band, static_cast<double>(k) * layers.sample_rate_hz / length);
        if (share <= 0) continue;
        if (range.bin_count++ == 0) range.first_bin += k;
        made.shares.push_back(static_cast<float>(share));
      }
      made.ranges.push_back(range);
    }
  }
};

Positions mark_rises(Flow& flow, Positions positions, const Sound& sound, const Layers& layers) {
  const int size = layers.shortest;
  std::vector<Tap> taps{rows_of(*positions.rows, kWordsOf<Position>)};
  positions.add_taps({sound, size / 2, size / 2}, taps);
  const std::vector<double> window = make_window({}, size);
  const maps::MarkRises mark{static_cast<int>(positions.hop), static_cast<float>(kNewGrowth / size),
                             static_cast<float>(1 / (kPowerMemoryS * layers.sample_rate_hz))};
  positions.rows = &flow.map(count_of(*positions.rows, kWordsOf<Position>), std::move(taps),
                             kWordsOf<Position>, mark,
                             {.table = Table::of(std::vector<float>(window.begin(), window.end())),
                              .carry_floats = maps::MarkRises::kCarryFloats});
  return positions;
}

}  // namespace

int VocoderSpec::size(int sample_rate_hz) const {
  const double usual = (phasing == Phasing::kEachBin ? 2 : 1) * kShortWindowS * sample_rate_hz;
  return std::max(64, fast_fft_size_near(window_length ? *window_length : usual));
}

Sound vocode(Flow& flow, const Sound& sound, const VocoderSpec& spec, const Timeline& timeline) {
  const int size = spec.size(timeline.sample_rate_hz);
  // Phases can be unwrapped across half a window of input, or across a quarter without peaks.
  int hop = size / (spec.phasing == Phasing::kEachBin ? 8 : 4);
  for (double ratio = timeline.map.least_ratio(); ratio < 0.49 && hop % 2 == 0; ratio *= 2) {
    if (spec.phasing != Phasing::kRandom) hop /= 2;
  }
  const Layers layers{spec.layer_count, size, timeline.sample_rate_hz};
  const std::vector<FrameSource> sources = layers.decimate(flow, sound);
  Positions positions = layers.choose(flow, Positions(flow, timeline, hop), sources);
  if (spec.phasing == Phasing::kEachBin) positions = mark_rises(flow, positions, sound, layers);
  const VocoderKey key{spec.phasing, layers, static_cast<int>(sound.size()), hop};
  return compute_at(flow, positions, sources, stage_of(key));
}

}  // namespace spectrail
