// A phase vocoder that rotates each frame's own spectrum, by an angle that grows with the distance
// between where the frame was read and where it is written. All channels rotate alike.
//
// Each layer has a window of another length, and a source that is decimated as far as its bands
// allow. Each band takes the layer whose peaks stand most clearly apart.
#pragma once

#include "kernels/formulas/elementary.h"
#include "kernels/formulas/random.h"

namespace spectrail {

enum class Phasing : uint8_t {
  kEachBin,  // every bin continues its own phase
  kLocked,   // the bins from one valley to the next rotate together
  kRandom,   // for noise
};

inline constexpr int kMaxLayers = 4;
inline constexpr int kVocoderBands = 4;
// A longer layer's bin reaches this many of the first layer's, on each side.
inline constexpr int kFoldBins = 5;

// Frequencies are in cycles a sample, at the full rate.
struct Layer {
  int size;          // of its window and FFT, in samples of its source
  int octaves;       // its source keeps one sample of 2^octaves
  int fineness;      // its bins in one of the first layer's
  int bin_count;     // that are used
  int band_count;    // that may choose it
  int first_bin;     // among those of all layers
  int first_window;  // in the table of windows
  int first_fold;    // in the table of folding weights
  float bin_frequency;
  float leap;        // in the power of a region that an attack takes over
  float weight;      // on its blur
  float clear_blur;  // under which it is chosen whatever the others have

  SPECTRAIL_HOST_DEVICE bool is_whole() const { return bin_count == size / 2 + 1; }
  SPECTRAIL_HOST_DEVICE int bin_near(float frequency) const {
    return smaller(static_cast<int>(nearest_whole(frequency / bin_frequency)), bin_count - 1);
  }
};

// The bins from one valley to the next. Their complex sum is the sound of that band at the frame's
// centre, so the steps of its phase add up without bias, and harmonics keep their relative phases.
struct Region {
  float power;    // over its bins and the channels
  float moment;   // of the power, about bin 0
  float earlier;  // the power of those bins in the frame before
  Bin product;    // of its sum and the conjugate sum that its peak had in the frame before
};

struct Rotation {
  float cycles;     // to add to the angle that its frequency had in the frame before
  float frequency;  // negative if the angle starts anew, from zero
};

SPECTRAIL_HOST_DEVICE inline float random_angle(uint64_t key, int bin) {
  return random_sample(key, bin) / 2;
}

struct VocoderRule {
  Phasing phasing;
  int channel_count;
  int hop;
  int layer_count;
  Layer layers[kMaxLayers];
  float edges[kVocoderBands - 1];
  float ramp;    // from an edge to where one band is alone
  float memory;  // of the blur, in samples
  // In the log of the power, for each sample.
  float birth_rate;
  float fall_rate;

  SPECTRAIL_HOST_DEVICE int bin_total() const {
    return layers[layer_count - 1].first_bin + layers[layer_count - 1].bin_count;
  }

  // The carry: each channel's fading hop; for each bin, its region's sum in each channel, its power
  // and its angle; each layer's blur in each band; each band's layer; and the recent power.
  SPECTRAIL_HOST_DEVICE int64_t row_floats() const { return int64_t{channel_count} * hop; }
  SPECTRAIL_HOST_DEVICE int64_t sums_at(int64_t channel) const {
    return row_floats() + 2 * channel * bin_total();
  }
  SPECTRAIL_HOST_DEVICE int64_t powers_at() const { return sums_at(channel_count); }
  SPECTRAIL_HOST_DEVICE int64_t angles_at() const { return powers_at() + bin_total(); }
  SPECTRAIL_HOST_DEVICE int64_t blurs_at() const { return angles_at() + bin_total(); }
  SPECTRAIL_HOST_DEVICE int64_t choices_at() const {
    return blurs_at() + int64_t{kMaxLayers} * kVocoderBands;
  }
  SPECTRAIL_HOST_DEVICE int64_t power_at() const { return choices_at() + kVocoderBands; }
  SPECTRAIL_HOST_DEVICE int64_t carry_floats() const { return power_at() + 1; }

  // While a sound rises out of silence, its harmonics are too blurred to follow. All angles then
  // stay at zero, so that they set out together. `recent` holds the power up through beats, and is
  // negative during a birth.
  SPECTRAIL_HOST_DEVICE bool is_birth(float power, float advance, float& recent) const {
    const float growth = birth_rate * larger(advance, static_cast<float>(hop) / 8);
    const float least = fabsf(recent) * fast_exp(recent < 0 ? growth : 3 * growth);
    const bool is_rising = power > least;
    recent = is_rising ? -power : larger(power, fabsf(recent) * fast_exp(-fall_rate * advance));
    return is_rising;
  }

  SPECTRAIL_HOST_DEVICE int band_of(float frequency) const {
    int band = 0;
    for (const float edge : edges) band += frequency >= edge ? 1 : 0;
    return band;
  }

  // The bands' shares sum to one.
  SPECTRAIL_HOST_DEVICE float share_of(int band, float frequency) const {
    const auto rise = [&](int edge) {
      const float x = bounded((frequency - edges[edge]) / ramp, 1);
      return 0.5F + x * (0.75F - 0.25F * x * x);
    };
    return (band > 0 ? rise(band - 1) : 1) - (band < kVocoderBands - 1 ? rise(band) : 0);
  }

  SPECTRAIL_HOST_DEVICE Rotation rotation_of(const Region& region, const Layer& layer,
                                             float advance, float attack) const {
    const float bin = region.moment / (region.power + kTiny);
    const float frequency = bin * layer.bin_frequency;
    // The phase has moved by whole + part cycles. The whole ones are kept exact, against drift.
    const float part = region.product.angle() * (0.5F / kPi);
    const float whole = nearest_whole(frequency * advance - part);
    const float gain = static_cast<float>(hop) - advance;
    const float span = larger(advance, 1.0F);
    const float rest = whole * gain - span * nearest_whole(whole * gain / span);
    const float cycles = advance > 0 ? (rest + part * gain) / span : frequency * gain;
    const float leap = attack > 0 ? layer.leap : 1e12F;
    const bool is_new = region.power >= leap * region.earlier;
    return {cycles, is_new || bin < 0.5F ? -1 : frequency};
  }

  // Updates one band's blurs, from each layer's share of power that lies in valleys, and returns
  // the band's layer.
  template <class Blurs, class Share>
  SPECTRAIL_HOST_DEVICE int choose(int band, float advance, Blurs blur, Share share) const {
    const float rate = advance / (advance + memory);
    int choice = 0;
    float least = 0;
    for (int l = 0; l < layer_count && band < layers[l].band_count; ++l) {
      blur(l) += rate * (share(l) - blur(l));
      const float cost = blur(l) < layers[l].clear_blur ? -1 : layers[l].weight * blur(l);
      if (l == 0 || cost < least) {
        choice = l;
        least = cost;
      }
    }
    return choice;
  }

  // In cycles. choice(band) and earlier(bin) are of the frame before.
  template <class Choice, class Earlier>
  SPECTRAIL_HOST_DEVICE float angle_of(Rotation rotation, uint64_t key, int bin, Choice choice,
                                       Earlier earlier) const {
    if (phasing == Phasing::kRandom) return random_angle(key, bin);
    if (rotation.frequency < 0) return 0;
    const Layer& layer = layers[choice(band_of(rotation.frequency))];
    const float cycles =
        earlier(layer.first_bin + layer.bin_near(rotation.frequency)) + rotation.cycles;
    return cycles - nearest_whole(cycles);
  }
};

}  // namespace spectrail
