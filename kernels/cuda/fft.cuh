// A complex FFT in shared memory, in place, by decimation in time. A block's threads take the
// butterflies of several frames as one list, so few of them idle at any size.
#pragma once

#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {

__device__ inline float2 operator+(float2 a, float2 b) {
  return {a.x + b.x, a.y + b.y};
}
__device__ inline float2 operator-(float2 a, float2 b) {
  return {a.x - b.x, a.y - b.y};
}
__device__ inline float2 operator*(float scale, float2 a) {
  return {scale * a.x, scale * a.y};
}
__device__ inline float2 times_minus_i(float2 a) {
  return {a.y, -a.x};
}

__device__ inline void butterfly(float2 (&x)[4]) {
  const float2 even_sum = x[0] + x[2];
  const float2 even_difference = x[0] - x[2];
  const float2 odd_sum = x[1] + x[3];
  const float2 odd_difference = times_minus_i(x[1] - x[3]);
  x[0] = even_sum + odd_sum;
  x[1] = even_difference + odd_difference;
  x[2] = even_sum - odd_sum;
  x[3] = even_difference - odd_difference;
}

__device__ inline void butterfly(float2 (&x)[8]) {
  constexpr float kRootHalf = 0.707106781F;
  float2 even[4] = {x[0], x[2], x[4], x[6]};
  float2 odd[4] = {x[1], x[3], x[5], x[7]};
  butterfly(even);
  butterfly(odd);
  odd[1] = kRootHalf * (odd[1] + times_minus_i(odd[1]));
  odd[2] = times_minus_i(odd[2]);
  odd[3] = kRootHalf * (times_minus_i(odd[3]) - odd[3]);
  for (int k = 0; k < 4; ++k) {
    x[k] = even[k] + odd[k];
    x[k + 4] = even[k] - odd[k];
  }
}

__device__ inline void butterfly(float2 (&x)[5]) {
  // Of one fifth and two fifths of a turn.
  constexpr float kCos1 = 0.309016994F;
  constexpr float kCos2 = -0.809016994F;
  constexpr float kSin1 = 0.951056516F;
  constexpr float kSin2 = 0.587785252F;
  const float2 outer_sum = x[1] + x[4];
  const float2 inner_sum = x[2] + x[3];
  const float2 outer_difference = times_minus_i(x[1] - x[4]);
  const float2 inner_difference = times_minus_i(x[2] - x[3]);
  const float2 even1 = x[0] + kCos1 * outer_sum + kCos2 * inner_sum;
  const float2 even2 = x[0] + kCos2 * outer_sum + kCos1 * inner_sum;
  const float2 odd1 = kSin1 * outer_difference + kSin2 * inner_difference;
  const float2 odd2 = kSin2 * outer_difference - kSin1 * inner_difference;
  x[0] = x[0] + outer_sum + inner_sum;
  x[1] = even1 + odd1;
  x[2] = even2 + odd2;
  x[3] = even2 - odd2;
  x[4] = even1 - odd1;
}

// Each frame has room for one point more than its FFT takes.
template <int kFrameCount, int... kRadices>
struct SharedFft {
  static constexpr int kFrames = kFrameCount;
  static constexpr int kPoints = (kRadices * ...);

  // A gap after every 16 points spreads the strides of the passes over the banks.
  __device__ float2& at(int frame, int point) { return points[frame][point + point / 16]; }

  // Where the passes want input n.
  __device__ static int place_of(int n) { return reversed<1, kRadices...>(n); }

  // For the whole block, once the input is written. `roots` has 2 * kPoints roots of unity.
  __device__ void transform(const float2* roots) { run_passes<1, kRadices...>(roots); }

  float2 points[kFrames][(kPoints + kPoints / 16 + 1) | 1];

 private:
  template <int kLength, int kRadix, int... kLater>
  __device__ static int reversed(int n) {
    const int place = n / (kPoints / (kLength * kRadix)) % kRadix * kLength;
    if constexpr (sizeof...(kLater) == 0)
      return place;
    else
      return place + reversed<kLength * kRadix, kLater...>(n);
  }

  // Joins transforms of kLength points, kRadix at a time.
  template <int kLength, int kRadix, int... kLater>
  __device__ void run_passes(const float2* roots) {
    constexpr int kButterflies = kPoints / kRadix;
    __syncthreads();
    for (int i = static_cast<int>(threadIdx.x); i < kFrames * kButterflies; i += kBlockThreads) {
      const int frame = i / kButterflies;
      const int k = i % kButterflies % kLength;
      const int first = (i % kButterflies - k) * kRadix + k;
      float2 x[kRadix];
      for (int q = 0; q < kRadix; ++q) {
        x[q] = at(frame, first + q * kLength);
        if (kLength > 1 && q > 0) x[q] = times(x[q], roots[k * q * (2 * kButterflies / kLength)]);
      }
      butterfly(x);
      for (int q = 0; q < kRadix; ++q) at(frame, first + q * kLength) = x[q];
    }
    if constexpr (sizeof...(kLater) > 0) run_passes<kLength * kRadix, kLater...>(roots);
  }
};

}  // namespace spectrail::cuda
