#pragma once

#include <vector>

#include "kernels/support/options.h"

namespace spectrail {

enum class MelScale {
  kSlaney,     // linear below 1 kHz, logarithmic above; triangles are straight in Hz
  kHtk,        // ln(1 + f / 700); triangles are straight in Hz
  kKaldi,      // HTK's scale, with triangles that are straight in mel
  kChroma,     // pitch classes in place of triangles
  kGammatone,  // the ear's filters in their place, evenly on the ERB scale
};

struct MelSpec {
  int band_count = option::mel::kNMels.default_value;
  double min_hz = 0;
  double max_hz = 0;  // zero or less counts down from half the sample rate
  MelScale scale = MelScale::kSlaney;
  bool area_normalized = true;             // unit area in Hz instead of unit height
  std::vector<std::vector<float>> matrix;  // each band's own weights, in place of all that
  bool expects_empty_bands = false;
  double tuning_cents = 0;  // of pitch classes

  bool has_frequencies() const { return matrix.empty() && scale != MelScale::kChroma; }
  bool has_triangles() const { return has_frequencies() && scale != MelScale::kGammatone; }

  bool operator==(const MelSpec&) const = default;
};

// Band b is the sum over i < bin_count of weights[first_weight + i] * spectrum[first_bin + i].
struct MelBand {
  int first_bin;
  int bin_count;  // 0 when the triangle falls between two bins
  int first_weight;
};

struct MelBank {
  std::vector<MelBand> bands;
  std::vector<float> weights;
};

// Throws Error when the frequency range is empty. Only gammatones differ for magnitudes.
MelBank make_mel_bank(const MelSpec& spec, int sample_rate_hz, int n_fft,
                      bool weighs_magnitudes = false);

}  // namespace spectrail
