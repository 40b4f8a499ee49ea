#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

namespace spectrail::audio {

// Tells whether channels cancel in their mix, as they do if one has the opposite phase.
class MixMeter {
 public:
  // `first` is the place of these samples in the whole sound.
  void add(std::span<const float> samples, int channel_count, int64_t first);
  void add(const MixMeter& other);

  std::optional<std::string> warning() const;

 private:
  double sum_energy_ = 0;      // of the channels' sum
  double channel_energy_ = 0;  // the same, if they are unrelated
  int64_t sounding_count_ = 0;
};

}  // namespace spectrail::audio
