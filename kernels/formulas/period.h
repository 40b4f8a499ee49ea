// Candidates for a frame's period. Their salience is the autocorrelation of its partly whitened
// spectrum, which is that spectrum under a cosine comb.
#pragma once

#include "kernels/formulas/elementary.h"

namespace spectrail {

inline constexpr int kPeriodCandidates = 7;
inline constexpr int kMaxWhiteningBands = 32;
inline constexpr int kMaxLags = 1 << 13;
// A row holds each candidate's frequency in Hz, or 0, and salience.
inline constexpr int kPeriodRowFloats = 2 * kPeriodCandidates;

// Whitening fully would let bands of noise outvote a voice's few strong ones.
SPECTRAIL_HOST_DEVICE inline float whitening_gain(float band_power, float largest_power) {
  return fast_exp(-0.7F * fast_log(band_power / larger(largest_power, kTiny) + 1e-3F)) /
         larger(largest_power, kTiny);
}

struct LagWeights {
  float unbias;  // undoes the window's own autocorrelation
  float trust;   // falls with the lag, whose overlap shrinks
  float bias;    // favours short lags, since a period's multiples fit as well
};

struct Period {
  float lag;
  float salience;  // -1 or less if it is no local maximum

  // Larger for the more salient, and 0 for what is none.
  SPECTRAIL_HOST_DEVICE int32_t key(int whole_lag) const {
    return salience > -1 ? static_cast<int32_t>((salience + 1) * 0x1p16F) * kMaxLags + whole_lag
                         : 0;
  }
};

// From the unbiased, normalised autocorrelation at a lag and on either side.
SPECTRAIL_HOST_DEVICE inline Period fit_period(int lag, float below, float top, float above,
                                               LagWeights weights) {
  const float offset = bounded((below - above) / (2 * smaller(below + above - 2 * top, -kTiny)), 1);
  const float height = smaller(top + offset * (above - below) / 4, 1.0F);
  return {static_cast<float>(lag) + offset,
          top > below && top >= above ? height * weights.trust + weights.bias : -1};
}

}  // namespace spectrail
