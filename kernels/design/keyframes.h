// What the keyframes of banks and of filters have in common.
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "kernels/design/decibels.h"
#include "kernels/support/error.h"

namespace spectrail {

inline constexpr size_t kMaxKeyframes = 100'000;

// Two keyframes at one time make a jump.
template <class Keyframe>
void validate_times(const std::vector<Keyframe>& keyframes) {
  require(keyframes.size() <= kMaxKeyframes, "there may be at most {} keyframes", kMaxKeyframes);
  double previous_s = 0;
  for (const Keyframe& keyframe : keyframes) {
    require_within("a keyframe's time in seconds", keyframe.time_s, 0, 1e9);
    require(keyframe.time_s >= previous_s, "keyframes must be in order, but {} s follows {} s",
            keyframe.time_s, previous_s);
    previous_s = keyframe.time_s;
  }
}

// Minus infinity mutes.
inline void validate_gain(double gain_db) {
  require(gain_db <= kMaxGainDb, "a gain must be at most {} dB, not {}", kMaxGainDb, gain_db);
}

// In samples. No keyframes count as one.
template <class Keyframe>
std::vector<int64_t> sample_times(const std::vector<Keyframe>& keyframes, int sample_rate_hz) {
  std::vector<int64_t> times(std::max<size_t>(1, keyframes.size()));
  for (size_t i = 0; i < keyframes.size(); ++i) {
    times[i] = std::llround(keyframes[i].time_s * sample_rate_hz);
  }
  return times;
}

}  // namespace spectrail
