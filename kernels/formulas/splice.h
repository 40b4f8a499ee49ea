// Synchronised overlap-add with fixed synthesis, and band-limited interpolation.
#pragma once

#include "kernels/formulas/elementary.h"

namespace spectrail {

// SOLA-FS: each piece shifts to where it best continues the one before. The carry holds what
// would have followed in each channel, and then the last shift.
struct SolaRule {
  int channel_count;
  int hop;
  int reach;  // shifts are from -reach to reach - 1

  SPECTRAIL_HOST_DEVICE int64_t row_floats() const { return int64_t{channel_count} * hop; }
  SPECTRAIL_HOST_DEVICE int64_t carry_floats() const { return row_floats() + 1; }

  // Of equals, the smallest shift wins, in silence too.
  SPECTRAIL_HOST_DEVICE float merit(float product, float energy, int shift) const {
    const float distance = fabsf(static_cast<float>(shift) + 0.25F) / static_cast<float>(reach);
    return (larger(product, 0.0F) / sqrtf(energy + kTiny) + kTiny) * (1 - 0.02F * distance);
  }

  SPECTRAIL_HOST_DEVICE float fade(float from, float to, int n) const {
    const float x = static_cast<float>(n) / static_cast<float>(hop);
    return from + (to - from) * x * x * (3 - 2 * x);
  }
};

inline constexpr int kSincRowSamples = 256;

// The table has a row of taps for each of `phase_count` fractions of a sample, and one more.
struct SincRule {
  double step;  // of the input, for each sample of output
  int tap_count;
  int phase_count;
};

// Row i starts at the input's time i * kSincRowSamples * step.
struct SincRow {
  SPECTRAIL_HOST_DEVICE SincRow(double step, int64_t index) {
    const double time = static_cast<double>(index) * (kSincRowSamples * step);
    centre = static_cast<int64_t>(time);
    fraction = static_cast<float>(time - floor(time));
  }

  int64_t centre;
  float fraction;
};

// Where one sample of a row reads.
struct SincPlace {
  SPECTRAIL_HOST_DEVICE SincPlace(const SincRule& rule, float row_fraction, int sample) {
    const double phases = (row_fraction + sample * rule.step) * rule.phase_count;
    const auto whole = static_cast<int>(phases);
    first_sample = whole / rule.phase_count + 1 - rule.tap_count / 2;
    first_tap = whole % rule.phase_count * rule.tap_count;
    fraction = static_cast<float>(phases - whole);
  }

  int first_sample;  // from the row's centre
  int first_tap;
  float fraction;  // of the way to the next row of taps
};

}  // namespace spectrail
