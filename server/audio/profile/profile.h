#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace spectrail::audio {

// A sound before it is mixed or resampled. SourceProfile in the proto files defines each figure.
struct Profile {
  std::string codec;
  float peak = 0;
  double clipped_share = 0;
  double silent_share = 0;
  std::optional<double> bandwidth_hz;
  uint64_t fingerprint = 0;
};

}  // namespace spectrail::audio
