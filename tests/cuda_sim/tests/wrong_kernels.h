// Small kernels for the simulator's own tests, most of them with a fault that can be left in.
#pragma once

#include <cuda_runtime.h>

namespace spectrail::test {

inline constexpr int kSampleThreads = 64;

enum class SampleKernel {
  kIdle,
  kFill,
  kShiftRight,       // the fault: no barrier
  kShiftInWarp,      // a shuffle in place of the warp's barrier
  kReuseShared,      // no barrier before the next write
  kCountThreads,     // no atomic
  kCountBlocks,      // likewise
  kWriteBefore,      // an index of -1
  kWriteAfter,       // one past the allocation
  kWritePastArray,   // one past a DeviceArray
  kWritePastShared,  // one past a shared array
  kSplitBarrier,
  kShuffleThatHalfSkip,
  kShuffleFromEndedLane,
  kShuffle,
  kShuffleUp,
  kShuffleDown,
  kBallot,
};

cudaError_t launch_sample(SampleKernel kernel, bool is_faulty, float* values,
                          const cudaLaunchConfig_t& config);

}  // namespace spectrail::test
