// One spectral envelope in place of another.
#pragma once

#include "kernels/formulas/elementary.h"

namespace spectrail {

// A row of input holds the factor on the frame's power, the envelope to take off, the one to put
// on, and the frame.
struct ReshapeRule {
  int bin_count;
  float depth;
  float scale;  // bin k gets the new envelope's value at scale * k

  SPECTRAIL_HOST_DEVICE int64_t old_at() const { return 1; }
  SPECTRAIL_HOST_DEVICE int64_t new_at() const { return old_at() + bin_count; }
  SPECTRAIL_HOST_DEVICE int64_t frame_at() const { return new_at() + bin_count; }
  SPECTRAIL_HOST_DEVICE int64_t row_floats() const {
    return frame_at() + 2 * int64_t{bin_count - 1};
  }

  // Up to a factor. The envelopes are at most 1, and well above 0.
  template <class Row>
  SPECTRAIL_HOST_DEVICE float gain(int k, Row row) const {
    const float place = smaller(scale * static_cast<float>(k), static_cast<float>(bin_count - 1));
    const int below = smaller(static_cast<int>(place), bin_count - 2);
    const float low = row(new_at() + below);
    const float wanted =
        low + (place - static_cast<float>(below)) * (row(new_at() + below + 1) - low);
    return fast_exp(depth * fast_log(wanted / row(old_at() + k)));
  }

  // That factor, from the frame's power before and after the gains.
  SPECTRAIL_HOST_DEVICE static float level(float factor, float before, float after) {
    return sqrtf(factor) * sqrtf(before / (after + kTiny));
  }
};

}  // namespace spectrail
