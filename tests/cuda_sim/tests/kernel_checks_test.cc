// The simulator bites: each wrong kernel is caught, and its mended twin passes.
#include <cmath>
#include <numeric>

#include "tests/cuda_sim/tests/simulated.h"
#include "tests/cuda_sim/tests/wrong_kernels.h"

namespace spectrail::test {
namespace {

using SimulatedKernel = Simulated;
using enum SampleKernel;

// The kernel's effect on 0, 1, 2, ...
std::vector<float> effect_of(SampleKernel kernel, bool is_faulty = false, dim3 grid = 1) {
  const Bench bench(kSampleThreads);
  std::iota(bench.host, bench.host + kSampleThreads, 0.0F);
  bench.upload();
  EXPECT_EQ(launch_sample(kernel, is_faulty, bench.device, {grid, kSampleThreads, 0, bench.stream}),
            cudaSuccess);
  bench.download();
  bench.wait();
  return {bench.host, bench.host + kSampleThreads};
}

TEST_F(SimulatedKernel, ARaceIsFatalEvenWhereTheResultWouldBeRight) {
  EXPECT_EQ(effect_of(kShiftRight)[9], 8);
  EXPECT_EQ(effect_of(kShiftInWarp)[9], 8);
  EXPECT_EQ(effect_of(kReuseShared)[9], 8);
  EXPECT_EQ(effect_of(kCountThreads)[9], kSampleThreads);
  EXPECT_EQ(std::bit_cast<int>(effect_of(kCountBlocks, false, 3)[0]), 3);
  for (const SampleKernel kernel : {kShiftRight, kShiftInWarp, kReuseShared, kCountThreads})
    EXPECT_DEATH(effect_of(kernel, true), "a race");
  EXPECT_DEATH(effect_of(kCountBlocks, true, 3), "a race");
  EXPECT_DEATH(effect_of(kFill, false, 2), "a race");
}

TEST_F(SimulatedKernel, AnOutOfBoundsWriteIsFatal) {
  for (const SampleKernel kernel : {kWriteBefore, kWriteAfter, kWritePastArray, kWritePastShared})
    EXPECT_EQ(effect_of(kernel), std::vector<float>(kSampleThreads, 1));
  EXPECT_DEATH(effect_of(kWriteAfter, true), "not its device's memory");
  EXPECT_DEATH(effect_of(kWriteBefore, true), "not its device's memory");
  EXPECT_DEATH(effect_of(kWritePastArray, true), "index < size");
  EXPECT_DEATH(effect_of(kWritePastShared, true), "out of bounds");
}

TEST_F(SimulatedKernel, AHostPointerIsFatal) {
  const Bench bench(kSampleThreads);
  std::vector<float> on_heap(kSampleThreads);
  std::array<float, kSampleThreads> on_stack{};
  for (float* const values : {on_heap.data(), on_stack.data(), bench.host}) {
    const auto read = [&] {
      launch_sample(kShuffle, false, values, {1, kSampleThreads, 0, bench.stream});
      bench.wait();
    };
    EXPECT_DEATH(read(), "not its device's memory");
  }
}

TEST_F(SimulatedKernel, TrafficCountsEachWordOnceEachWay) {
  effect_of(kFill);
  EXPECT_EQ(cuda_sim::counters().device_traffic_bytes, 4 * kSampleThreads);
  cuda_sim::restart_counters();
  effect_of(kCountThreads);  // which reads each, and writes it twice
  EXPECT_EQ(cuda_sim::counters().device_traffic_bytes, 8 * kSampleThreads);
}

TEST_F(SimulatedKernel, AMissingSynchronisationShows) {
  const Bench bench(kSampleThreads);
  launch_sample(kFill, false, bench.device, {1, kSampleThreads, 0, bench.stream});
  bench.download();
  EXPECT_TRUE(std::isnan(bench.host[0]));
  bench.wait();
  EXPECT_EQ(bench.host[0], 1);
}

TEST_F(SimulatedKernel, DivergentBarriersAndShufflesAreCaught) {
  EXPECT_DEATH(effect_of(kSplitBarrier), "different barriers");
  EXPECT_DEATH(effect_of(kShuffleThatHalfSkip), "deadlock");
  EXPECT_TRUE(std::isnan(effect_of(kShuffleFromEndedLane)[0]));
}

TEST_F(SimulatedKernel, ShufflesAndBallotsFollowCudasRules) {
  const auto from = effect_of(kShuffle);
  const auto up = effect_of(kShuffleUp);
  const auto down = effect_of(kShuffleDown);
  const auto votes = effect_of(kBallot);
  for (int t = 0; t < kSampleThreads; ++t) {
    EXPECT_EQ(from[t], t - t % 8 + 3);
    EXPECT_EQ(up[t], t % 16 < 2 ? t : t - 2);
    EXPECT_EQ(down[t], t % 32 > 26 ? t : t + 5);
    EXPECT_EQ(votes[t], t < 32 ? 32 : 0b111);
  }
}

TEST_F(SimulatedKernel, LaunchLimitsAreEnforced) {
  const Bench bench(1);
  const auto launch = [&](dim3 grid, dim3 block = 1, size_t shared_bytes = 0) {
    return launch_sample(kIdle, false, bench.device, {grid, block, shared_bytes, bench.stream});
  };
  EXPECT_EQ(launch(2, 1024, 48 << 10), cudaSuccess);
  for (const cudaError_t status :
       {launch(0), launch({1, 65536}), launch({1, 1, 65536}), launch(1, 1025), launch(1, {64, 32}),
        launch(1, 1, (48 << 10) + 1)}) {
    EXPECT_EQ(status, cudaErrorInvalidConfiguration);
  }
}

}  // namespace
}  // namespace spectrail::test
