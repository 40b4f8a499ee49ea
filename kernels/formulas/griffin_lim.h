#pragma once

#include <cstdint>

#include "kernels/formulas/framing.h"

namespace spectrail {

// These keep a target over a level finite.
inline constexpr float kMinLevel = 1e-30F;
inline constexpr float kMaxRatio = 1e30F;

// How a round moves the estimate: past its projection by `relaxation`, and then on by `momentum`
// times the way that it came. This is the accelerated Griffin-Lim of Nenov, Nguyen, Balazs and Bot,
// with one momentum for both of theirs.
struct Stride {
  float relaxation = 1;
  float momentum = 0;

  // `reached` is where the last round's relaxation ended.
  SPECTRAIL_HOST_DEVICE void advance(float projection, float& reached, float& estimate) const {
    const float relaxed = relaxation * projection + (1 - relaxation) * estimate;
    estimate = relaxed + momentum * (relaxed - reached);
    reached = relaxed;
  }
};

// Where a run's signal lies in its clip.
struct ClipPlace {
  int64_t first_sample;
  int64_t sample_count;

  // The run's sample that its sample n must equal: itself, but for padding by reflection.
  SPECTRAIL_HOST_DEVICE int64_t source(int64_t n, int64_t run_length, Padding padding) const {
    const int64_t at = first_sample + n;
    if (!is_mirrored(padding) || (at >= 0 && at < sample_count)) return n;
    const int64_t mirrored = mirror_index(padding, at, sample_count) - first_sample;
    return mirrored >= 0 && mirrored < run_length ? mirrored : n;
  }
};

}  // namespace spectrail
