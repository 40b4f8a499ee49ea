#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "kernels/formulas/maps/audio.h"

namespace spectrail::audio {

// Tells whether channels cancel in their mix, as they do if one has the opposite phase.
class MixMeter {
 public:
  // `first` is the place of these samples in the whole sound.
  void add(std::span<const float> samples, int channel_count, int64_t first);
  void add(const MixMeter& other) { add(other.sums_); }
  void add(const maps::MixSums& more);

  std::optional<std::string> warning() const;

 private:
  maps::MixSums sums_;
};

}  // namespace spectrail::audio
