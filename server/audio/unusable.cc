#include "server/audio/unusable.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/audio/unusable.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace spectrail::audio::HWY_NAMESPACE {

// As integers, magnitudes keep their order, and NaN lies above them all. The compiler vectorises
// this for each target.
int32_t largest_magnitude_bits(std::span<const float> values) {
  int32_t largest = 0;
#pragma GCC unroll 4
  for (const float value : values)
    largest = std::max(largest, std::bit_cast<int32_t>(value) & INT32_MAX);
  return largest;
}

}  // namespace spectrail::audio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::audio {

HWY_EXPORT(largest_magnitude_bits);

std::optional<size_t> find_unusable(std::span<const float> values, float max_magnitude) {
  if (HWY_DYNAMIC_DISPATCH(largest_magnitude_bits)(values) <= std::bit_cast<int32_t>(max_magnitude))
    return std::nullopt;
  const auto unusable = [=](float value) { return !(std::abs(value) <= max_magnitude); };
  return std::ranges::find_if(values, unusable) - values.begin();
}

}  // namespace spectrail::audio
#endif
