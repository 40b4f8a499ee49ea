#include "kernels/cuda/device_array.h"
#include "tests/cuda_sim/tests/wrong_kernels.h"

namespace spectrail::test {
namespace {

__device__ void race(SampleKernel kernel, bool is_faulty, float* values) {
  using enum SampleKernel;
  __shared__ float staged[kSampleThreads];
  __shared__ int count;
  const int thread = static_cast<int>(threadIdx.x);
  if (kernel == kCountBlocks) {
    int* const total = reinterpret_cast<int*>(values);
    if (thread == 0) is_faulty ? ++*total : atomicAdd(total, 1);
    return;
  }
  staged[thread] = values[thread];
  if (thread == 0) count = 0;
  if (kernel == kShiftInWarp) {
    is_faulty ? static_cast<void>(__shfl_xor_sync(~0U, 0, 1)) : __syncwarp();
    values[thread] = staged[thread ^ 1];
    return;
  }
  if (kernel != kShiftRight || !is_faulty) __syncthreads();
  values[thread] = thread > 0 ? staged[thread - 1] : -1;
  if (kernel == kReuseShared) {
    if (!is_faulty) __syncthreads();
    staged[thread] = values[thread];
  } else if (kernel == kCountThreads) {
    is_faulty ? ++count : atomicAdd(&count, 1);
    __syncthreads();
    values[thread] = static_cast<float>(count);
  }
}

struct Sample {
  SampleKernel kernel;
  bool is_faulty;
  float* values;
};

__global__ void sample(const Sample work) {
  const auto [kernel, is_faulty, values] = work;
  using enum SampleKernel;
  __shared__ float row[kSampleThreads];
  const int thread = static_cast<int>(threadIdx.x);
  const int slip = is_faulty ? 1 : 0;
  switch (kernel) {
    case kIdle:
      break;
    case kFill:
    case kWriteAfter:
      values[thread + slip] = 1;
      break;
    case kWriteBefore:
      values[thread - slip] = 1;
      break;
    case kWritePastArray:
      cuda::DeviceArray<float>{values, kSampleThreads - slip}[thread] = 1;
      break;
    case kWritePastShared:
      row[thread + slip] = 1;
      values[thread] = row[thread + slip];
      break;
    case kSplitBarrier:
      if (thread % 2 == 0) {
        __syncthreads();
        values[thread] = 0;
      } else {
        __syncthreads();
      }
      break;
    case kShuffleThatHalfSkip:
      if (thread % 2 == 0) values[thread] = __shfl_xor_sync(~0U, 1.0F, 2);
      __syncthreads();
      break;
    case kShuffleFromEndedLane:
      if (thread % 2 == 0) values[thread] = __shfl_xor_sync(~0U, 1.0F, 1);
      break;
    case kShuffle:
      values[thread] = __shfl_sync(~0U, values[thread], 3, 8);
      break;
    case kShuffleUp:
      values[thread] = __shfl_up_sync(~0U, values[thread], 2, 16);
      break;
    case kShuffleDown:
      values[thread] = __shfl_down_sync(~0U, values[thread], 5);
      break;
    case kBallot: {
      const unsigned ballot = __ballot_sync(~0U, static_cast<int>(values[thread] < 35));
      values[thread] = static_cast<float>(thread < 32 ? __popc(ballot) : ballot);
      break;
    }
    default:
      race(kernel, is_faulty, values);
  }
}

}  // namespace

cudaError_t launch_sample(SampleKernel kernel, bool is_faulty, float* values,
                          const cudaLaunchConfig_t& config) {
  return cudaLaunchKernelEx(&config, sample, Sample{kernel, is_faulty, values});
}

}  // namespace spectrail::test
