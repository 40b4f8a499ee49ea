#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace spectrail {

// Weights for keyframes that sum to one at every sample. Each rises in a straight line from the
// keyframe before it and falls to the one after; the first and the last hold beyond their times.
class Crossfade {
 public:
  // In samples, never falling. There must be one at least.
  explicit Crossfade(std::vector<int64_t> times) : times_(std::move(times)) {}

  struct Keys {
    int first;
    int last;
  };

  // No other keyframe has any weight in samples [begin, end).
  Keys keys_in(int64_t begin, int64_t end) const;

  float weight(int key, int64_t sample) const { return rise(key, sample) - rise(key + 1, sample); }

  // Multiplies consecutive samples by the keyframe's weights.
  void apply(int key, int64_t first_sample, int floats_per_sample, std::span<float> values) const;

 private:
  float rise(int key, int64_t sample) const;

  std::vector<int64_t> times_;
};

}  // namespace spectrail
