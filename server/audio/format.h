#pragma once

namespace spectrail::audio {

struct Format {
  int sample_rate_hz = 0;
  int channel_count = 0;

  bool operator==(const Format&) const = default;
};

}  // namespace spectrail::audio
