#pragma once

#include <cstdint>
#include <vector>

#include "kernels/formulas/maps/basic.h"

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

    bool operator==(const Keys&) const = default;
  };

  // No other keyframe has any weight in samples [begin, end).
  Keys keys_in(int64_t begin, int64_t end) const;

  maps::KeyWeight weight_of(int key) const;

 private:
  std::vector<int64_t> times_;
};

}  // namespace spectrail
