#pragma once

#include "kernels/ops/spectral/params.h"

namespace spectrail::audio {

struct Format {
  int sample_rate_hz = 0;
  int channel_count = 0;

  bool operator==(const Format&) const = default;
};

// Throws Error for what cannot be worked on.
inline Format validated(Format format) {
  validate_sample_rate(format.sample_rate_hz);
  validate_channel_count(format.channel_count);
  return format;
}

}  // namespace spectrail::audio
