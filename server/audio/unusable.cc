#include "server/audio/unusable.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "server/audio/profile/scans.h"

namespace spectrail::audio {

std::optional<size_t> find_unusable(std::span<const float> values, float max_magnitude) {
  if (summarize_bits(values).largest_magnitude <= std::bit_cast<int32_t>(max_magnitude))
    return std::nullopt;
  const auto unusable = [=](float value) { return !(std::abs(value) <= max_magnitude); };
  return std::ranges::find_if(values, unusable) - values.begin();
}

}  // namespace spectrail::audio
