// The maps before an exchange of envelopes.
#pragma once

#include "kernels/formulas/reshape.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// Under the table's window, whose length is a multiple of four.
struct FramePower {
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* power, Lanes lanes) const {
    constexpr int64_t kSums = 4;  // apart, so that they vectorise
    double sums[kSums] = {};
    for (int64_t n = kSums * lanes.index(); n < row.views[0].length; n += kSums * Lanes::kCount) {
      for (int i = 0; i < kSums; ++i) {
        const double sample = row[1][n + i] * row[0][n + i];
        sums[i] += sample * sample;
      }
    }
    const double sum = lanes.sum(sums[0] + sums[1] + sums[2] + sums[3]);
    if (lanes.index() == 0) *power = static_cast<float>(sum);
  }
};

// A row as ReshapeRule lays it out. The taps are the frame, the envelope to put on, the one to take
// off, and perhaps the powers of the modulator and of the frame.
struct PackEnvelopes {
  ReshapeRule rule;
  bool flattens;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* packed, Lanes lanes) const {
    constexpr double kMaxPowerGain = 1e8;
    const double gain = row.view_count > 3 ? *row[3] / (double{*row[4]} + kTiny) : 1;
    if (lanes.index() == 0)
      packed[0] = powf(static_cast<float>(smaller(gain, kMaxPowerGain)), rule.depth);
    if (flattens) {
      normalize(row[2], packed + rule.old_at(), lanes);
    } else {
      lanes.each(rule.bin_count, [&](int k) { packed[rule.old_at() + k] = 1; });
    }
    normalize(row[1], packed + rule.new_at(), lanes);
    lanes.each(row.views[0].length,
               [frame = row[0], to = packed + rule.frame_at()](int n) { to[n] = frame[n]; });
  }

  // To a top of 1.
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void normalize(const float* envelope, float* to, Lanes lanes) const {
    constexpr float kLeastLevel =
        1e-4F;  // so flattening does not raise what is only rounding noise
    // Positive floats are in the order of their bits, whose maximum vectorises.
    int32_t top = 0;
    lanes.each(rule.bin_count,
               [&](int k) { top = larger(top, same_bits_as<int32_t>(envelope[k])); });
    const float scale = 1 / (same_bits_as<float>(lanes.max(top)) + kTiny);
    lanes.each(rule.bin_count, [&](int k) { to[k] = envelope[k] * scale + kLeastLevel; });
  }
};

}  // namespace spectrail::maps
