#include "kernels/ops/stretch/vocoder.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <numbers>

#include "kernels/design/dft.h"
#include "kernels/design/window.h"
#include "kernels/ops/stretch/resample.h"

namespace spectrail {
namespace {

constexpr double kShortWindowS = 0.0232;
constexpr std::array<double, kVocoderBands - 1> kEdgesHz{600, 1500, 4000};
constexpr double kRampHz = 200;
constexpr double kGuardHz = 150;  // so that a peak in a ramp has its whole region
constexpr double kBlurMemoryS = 0.01;
constexpr double kPowerMemoryS = 0.1;
// What is new grows in power by e to this, in a window's length.
constexpr double kNewGrowth = 4;

struct LayerChoice {
  int fineness;
  int band_count;
  float weight;
  float clear_blur = 0;
};

// A longer window must be clearer by some margin, since it would hold a vibrato to its old speed.
// The last is only for tones that stand still.
constexpr std::array<LayerChoice, kMaxLayers> kLayers{
    {{1, 4, 1}, {2, 3, 1.2F}, {8, 2, 3}, {24, 2, 1e6F, 0.001F}}};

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

struct VocoderKey {
  VocoderSpec spec;
  int sample_rate_hz;
  int channel_count;
  int hop;

  bool operator==(const VocoderKey&) const = default;

  // Of what a layer uses.
  double top_frequency(int l) const {
    if (kLayers[l].band_count == kVocoderBands) return 0.5;
    return std::min(0.5,
                    (kEdgesHz[kLayers[l].band_count - 1] + kRampHz + kGuardHz) / sample_rate_hz);
  }
  int decimation(int l) const {
    return static_cast<int>(
        std::bit_floor(std::max(1U, static_cast<unsigned>(0.4 / top_frequency(l)))));
  }
  int octaves(int l) const { return std::countr_zero(static_cast<unsigned>(decimation(l))); }
  int size(int l) const { return spec.size(sample_rate_hz) * kLayers[l].fineness / decimation(l); }

  VocoderPlan plan() const {
    VocoderPlan made{{spec.phasing, channel_count, hop, spec.layer_count}};
    VocoderRule& rule = made.rule;
    for (size_t i = 0; i < kEdgesHz.size(); ++i) {
      rule.edges[i] = static_cast<float>(spec.layer_count > 1 ? kEdgesHz[i] / sample_rate_hz : 2);
    }
    rule.ramp = static_cast<float>(std::min(1.0, kRampHz / sample_rate_hz));
    rule.birth_rate = static_cast<float>(kNewGrowth / size(0));
    rule.fall_rate = static_cast<float>(1 / (kPowerMemoryS * sample_rate_hz));
    rule.memory = static_cast<float>(kBlurMemoryS * sample_rate_hz);
    for (int l = 0; l < spec.layer_count; ++l) add_layer(l, made);
    for (int n = -hop; n < hop; ++n) {
      const double fade = hann_at(0.5 * n / hop);
      // Random phases spread a frame's energy evenly, and it is the frames' powers that add up.
      made.fade.push_back(static_cast<float>(
          spec.phasing == Phasing::kRandom ? std::sqrt(fade / 0.375)
                                           : fade / hann_at(static_cast<double>(n) / size(0))));
    }
    return made;
  }

  void add_layer(int l, VocoderPlan& made) const {
    const int length = size(l) * decimation(l);
    const Layer layer = made.rule.layers[l] = {
        .size = size(l),
        .octaves = octaves(l),
        .fineness = kLayers[l].fineness,
        .bin_count = static_cast<int>(top_frequency(l) * length) + 1,
        .band_count = kLayers[l].band_count,
        .first_bin =
            l > 0 ? made.rule.layers[l - 1].first_bin + made.rule.layers[l - 1].bin_count : 0,
        .first_window = static_cast<int>(made.windows.size()),
        .first_fold = static_cast<int>(made.folds.size()),
        .bin_frequency = 1.0F / static_cast<float>(length),
        .leap = static_cast<float>(std::exp(kNewGrowth * hop / length)),
        .weight = kLayers[l].weight,
        .clear_blur = kLayers[l].clear_blur};
    for (const double value : make_window({}, layer.size)) {
      made.windows.push_back(static_cast<float>(value / layer.size));
    }
    if (l > 0) add_fold_weights(layer.fineness, made.folds);
    for (int band = 0; band < kVocoderBands; ++band) {
      MelBand range{layer.first_bin, 0, static_cast<int>(made.shares.size())};
      int end = 0;
      for (int k = 0; k < layer.bin_count; ++k) {
        const float frequency = static_cast<float>(k) * layer.bin_frequency;
        const float share = made.rule.share_of(band, frequency);
        if (made.rule.band_of(frequency) <= band) end = k + 1;
        if (share <= 0) continue;
        if (range.bin_count++ == 0) range.first_bin += k;
        made.shares.push_back(share);
      }
      made.band_ends.push_back(end);
      made.ranges.push_back(range);
    }
  }
};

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
  const VocoderKey key{spec, timeline.sample_rate_hz, static_cast<int>(sound.size()), hop};

  std::map<int, Sound> decimated{{1, sound}};
  std::vector<FrameSource> sources;
  for (int l = 0; l < spec.layer_count; ++l) {
    const int step = key.decimation(l);
    const double pass = key.top_frequency(l);
    // From the last layer's source, which holds all that this one needs.
    const auto& [finer_step, finer] = *decimated.rbegin();
    for (size_t c = decimated[step].size(); c < sound.size(); ++c) {
      decimated[step].push_back(&resample(flow, *finer[c], static_cast<double>(step) / finer_step,
                                          pass * finer_step, (1.0 / step - pass) * finer_step));
    }
    sources.push_back({decimated[step], key.size(l) / 2, key.size(l) / 2, key.octaves(l)});
  }
  return compute_at(flow, Positions(flow, timeline, hop), sources, stage_of(key));
}

}  // namespace spectrail
