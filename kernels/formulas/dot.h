#pragma once

#include <cstdint>

#include "kernels/formulas/host_device.h"

namespace spectrail {

inline constexpr int kSumParts = 16;

// Of term(0) to term(count - 1). One running sum would not vectorise.
template <class Index, class Term>
SPECTRAIL_HOST_DEVICE float sum_in_parts(Index count, Term term) {
  float sums[kSumParts] = {};
  Index n = 0;
  for (; n + kSumParts <= count; n += kSumParts) {
#ifndef __CUDACC__
#pragma GCC unroll 1
#endif
    for (int i = 0; i < kSumParts; ++i) sums[i] += term(n + i);
  }
  for (int i = 0; i < 8; ++i) sums[i] += sums[i + 8];
  for (int i = 0; i < 4; ++i) sums[i] += sums[i + 4];
  float sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
  for (; n < count; ++n) sum += term(n);
  return sum;
}

SPECTRAIL_HOST_DEVICE inline float dot_product(const float* a, const float* b, int64_t count) {
  return sum_in_parts(count, [=](int64_t n) { return a[n] * b[n]; });
}

}  // namespace spectrail
