#pragma once

#include <cstdint>

#include "kernels/formulas/host_device.h"

namespace spectrail {

inline constexpr int kDotLanes = 16;

// In separate sums, since one running sum would not vectorise.
SPECTRAIL_HOST_DEVICE inline float dot_product(const float* a, const float* b, int64_t count) {
  float sums[kDotLanes] = {};
  int64_t n = 0;
  for (; n + kDotLanes <= count; n += kDotLanes) {
#ifndef __CUDACC__
#pragma GCC unroll 1
#endif
    for (int i = 0; i < kDotLanes; ++i) sums[i] += a[n + i] * b[n + i];
  }
  for (int i = 0; i < 8; ++i) sums[i] += sums[i + 8];
  for (int i = 0; i < 4; ++i) sums[i] += sums[i + 4];
  float sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
  for (; n < count; ++n) sum += a[n] * b[n];
  return sum;
}

}  // namespace spectrail
