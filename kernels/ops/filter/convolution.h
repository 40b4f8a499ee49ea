#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "kernels/ops/block_filter.h"

namespace spectrail {

// An FIR filter for each keyframe. Their taps are made when they are reached.
struct FirSequence {
  std::vector<int64_t> times;  // in samples
  Fade fade = Fade::kInput;
  int length = 0;  // the most taps
  int delay = 0;   // the tap at time 0
  std::function<std::vector<double>(int key)> taps;
};

struct Convolution : KeyedFilter {
  explicit Convolution(const FirSequence& firs);

  int length;
  int delay;
};

// As long as the input or, with `keep_tail`, until the last tap has rung out.
Sound convolve(Flows& flows, const std::shared_ptr<const Convolution>& convolution, bool keep_tail);

}  // namespace spectrail
