// A phase vocoder that rotates each frame's own spectrum, by an angle that grows with the distance
// between where the frame was read and where it is written. All channels rotate alike.
//
// Each layer has a window of another length, and a source that is decimated as far as its bands
// allow. A frame's Position says which layer each band takes.
#pragma once

#include "kernels/formulas/elementary.h"
#include "kernels/formulas/frame_position.h"
#include "kernels/formulas/random.h"

namespace spectrail {

enum class Phasing : uint8_t {
  kEachBin,  // every bin continues its own phase
  kLocked,   // the bins from one valley to the next rotate together
  kRandom,   // for noise
};

inline constexpr int kMaxLayers = 4;
inline constexpr int kVocoderBands = 5;
// A longer layer's bin reaches this many of the first layer's, on each side.
inline constexpr int kFoldBins = 5;

// Frequencies are in cycles a sample, at the full rate.
struct Layer {
  int size;          // of its window and FFT, in samples of its source
  int octaves;       // its source keeps one sample of 2^octaves
  int fineness;      // its bins in one of the first layer's
  int bin_count;     // that are used
  int first_bin;     // among those of all layers
  int first_window;  // in the table of windows
  int first_fold;    // in the table of folding weights
  float bin_frequency;
  float leap;  // in the power of a region that an attack takes over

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
  Bin product;    // of its sum and the conjugate sum of those bins in the frame before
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

  SPECTRAIL_HOST_DEVICE int bin_total() const {
    return layers[layer_count - 1].first_bin + layers[layer_count - 1].bin_count;
  }

  // The carry: each channel's fading hop, each channel's last bins, and each bin's angle.
  SPECTRAIL_HOST_DEVICE int64_t row_floats() const { return int64_t{channel_count} * hop; }
  SPECTRAIL_HOST_DEVICE int64_t bins_at(int64_t channel) const {
    return row_floats() + 2 * channel * bin_total();
  }
  SPECTRAIL_HOST_DEVICE int64_t angles_at() const { return bins_at(channel_count); }
  SPECTRAIL_HOST_DEVICE int64_t carry_floats() const { return angles_at() + bin_total(); }

  SPECTRAIL_HOST_DEVICE int band_of(float frequency) const {
    int band = 0;
    for (const float edge : edges) band += frequency >= edge ? 1 : 0;
    return band;
  }

  SPECTRAIL_HOST_DEVICE Rotation rotation_of(const Region& region, const Layer& layer,
                                             float advance, Restart restart) const {
    const float bin = region.moment / (region.power + kTiny);
    const float frequency = bin * layer.bin_frequency;
    // The phase has moved by whole + part cycles. The whole ones are kept exact, against drift.
    const float part = region.product.angle() * (0.5F / kPi);
    const float whole = nearest_whole(frequency * advance - part);
    const float gain = static_cast<float>(hop) - advance;
    const float span = larger(advance, 1.0F);
    const float rest = whole * gain - span * nearest_whole(whole * gain / span);
    const float cycles = advance > 0 ? (rest + part * gain) / span : frequency * gain;
    const float leap = restart == Restart::kRisen ? layer.leap
                       : restart == Restart::kAll ? 0
                                                  : 1e12F;
    const bool is_new = region.power >= leap * region.earlier;
    return {cycles, is_new || bin < 0.5F ? -1 : frequency};
  }

  // In cycles. earlier(bin) is an angle of the frame before.
  template <class Earlier>
  SPECTRAIL_HOST_DEVICE float angle_of(Rotation rotation, uint64_t key, int bin, BandLayers before,
                                       Earlier earlier) const {
    if (phasing == Phasing::kRandom) return random_angle(key, bin);
    if (rotation.frequency < 0) return 0;
    const Layer& layer = layers[before.of(band_of(rotation.frequency))];
    const float cycles =
        earlier(layer.first_bin + layer.bin_near(rotation.frequency)) + rotation.cycles;
    return cycles - nearest_whole(cycles);
  }
};

}  // namespace spectrail
