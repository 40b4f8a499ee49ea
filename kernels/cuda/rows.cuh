// What the kernels share. Most give each row a warp, whose lanes walk the row side by side: access
// is then coalesced at any row length, and sums need shuffles but no barrier.
#pragma once

#include <cuda_runtime.h>

#include <cmath>
#include <cstdint>

#include "kernels/cuda/kernels.h"
#include "kernels/formulas/elementary.h"

namespace spectrail::cuda {

inline constexpr int kWarpSize = 32;
inline constexpr int kBlockThreads = 128;
// Allows 64 registers a thread. Left to aim higher, ptxas spills on some targets.
inline constexpr int kMinResidentBlocks = 8;
inline constexpr unsigned kAllLanes = 0xFFFFFFFF;

// Only the grid's x axis is used, since y and z stop at 65,535.
template <class Work>
cudaError_t launch_threads(void (*kernel)(Work), int64_t thread_count, const Work& work,
                           cudaStream_t stream, int block_threads = kBlockThreads) {
  const int64_t blocks = (thread_count + block_threads - 1) / block_threads;
  if (blocks > INT32_MAX) return cudaErrorInvalidConfiguration;
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(blocks));
  config.blockDim = dim3(block_threads);
  config.stream = stream;
  return cudaLaunchKernelEx(&config, kernel, work);
}

__device__ inline int64_t thread_index() {
  return int64_t{blockIdx.x} * kBlockThreads + threadIdx.x;
}

__device__ inline int64_t warp_row() {
  return thread_index() / kWarpSize;
}

__device__ inline int lane_index() {
  return static_cast<int>(threadIdx.x % kWarpSize);
}

// The last run whose start(index) is not past `position`.
template <class Start>
__device__ int64_t find_run(int64_t run_count, int64_t position, Start start) {
  int64_t low = 0;
  for (int64_t high = run_count - 1; low < high;) {
    const int64_t middle = (low + high + 1) / 2;
    if (start(middle) <= position) {
      low = middle;
    } else {
      high = middle - 1;
    }
  }
  return low;
}

__device__ inline int64_t run_of_row(const Rows& rows, int64_t row) {
  return find_run(rows.runs.size, row, [&](int64_t r) { return rows.runs[r].first_row; });
}

// Where a row starts in the input, if those of a run lie `step` floats apart.
__device__ inline int64_t input_of_row(const Rows& rows, int64_t row, int64_t step) {
  const Run run = rows.runs[run_of_row(rows, row)];
  return run.input_offset + (row - run.first_row) * step;
}

// Each aligned group of kWidth lanes gets its own sum. The whole warp must call this.
template <int kWidth = kWarpSize, class T>
__device__ T sum_over_lanes(T value) {
  for (int distance = kWidth / 2; distance > 0; distance /= 2) {
    value += __shfl_xor_sync(kAllLanes, value, distance);
  }
  return value;
}

template <class T>
__device__ T max_over_lanes(T value) {
  for (int distance = kWarpSize / 2; distance > 0; distance /= 2) {
    value = larger(value, __shfl_xor_sync(kAllLanes, value, distance));
  }
  return value;
}

__device__ inline float power_of(float2 bin) {
  return bin.x * bin.x + bin.y * bin.y;
}

__device__ inline float2 times(float2 a, float2 b) {
  return {a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x};
}

// cuFFT wants real bins at 0 Hz and at half the sample rate: imaginary parts there corrupt its
// result at some sizes.
__device__ inline float2 fit_for_inverse(float2 bin, int64_t k, int n_fft) {
  return {bin.x, k == 0 || 2 * k == n_fft ? 0 : bin.y};
}

__device__ inline float apply_log(const LogCurve& curve, float value) {
  return fmaf(logf(fmaxf(value + curve.input_offset, curve.min_input)), curve.gain, curve.offset);
}

}  // namespace spectrail::cuda
