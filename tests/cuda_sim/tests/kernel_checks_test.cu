// The simulator bites: each wrong kernel here is caught, and its mended twin passes.
#include <cmath>
#include <numeric>

#include "kernels/cuda/device_array.h"
#include "tests/cuda_sim/tests/simulated.h"

namespace spectrail::test {
namespace {

constexpr int kThreads = 64;

using SimulatedKernel = Simulated;

cudaError_t launch(void (*kernel)(float*), const Bench& bench, dim3 grid = 1, dim3 block = kThreads,
                   size_t shared_bytes = 0) {
  const cudaLaunchConfig_t config{grid, block, shared_bytes, bench.stream};
  return cudaLaunchKernelEx(&config, kernel, bench.device);
}

// The kernel's effect on 0, 1, 2, ...
std::vector<float> run(void (*kernel)(float*), dim3 grid = 1) {
  const Bench bench(kThreads);
  std::iota(bench.host, bench.host + kThreads, 0.0F);
  bench.upload();
  EXPECT_EQ(launch(kernel, bench, grid), cudaSuccess);
  bench.download();
  bench.wait();
  return {bench.host, bench.host + kThreads};
}

// Each thread reads its left neighbour's value, which threads run in order would never miss.
template <bool kBarrier>
__global__ void shift_right(float* values) {
  __shared__ float staged[kThreads];
  staged[threadIdx.x] = values[threadIdx.x];
  if (kBarrier) __syncthreads();
  values[threadIdx.x] = threadIdx.x > 0 ? staged[threadIdx.x - 1] : -1;
}

TEST_F(SimulatedKernel, AMissingBarrierShowsUnderEverySeed) {
  std::vector<float> expected(kThreads);
  std::iota(expected.begin(), expected.end(), -1.0F);
  for (uint32_t seed = 1; seed <= 20; ++seed) {
    cuda_sim::reset({.seed = seed});
    EXPECT_EQ(run(shift_right<true>), expected);
    // Twice, since the first run's shared memory must not rescue the second.
    EXPECT_NE(run(shift_right<false>), expected);
    EXPECT_NE(run(shift_right<false>), expected);
  }
}

template <bool kAtomic>
__global__ void count_threads(float* values) {
  __shared__ int count;
  if (threadIdx.x == 0) count = 0;
  __syncthreads();
  if (kAtomic) {
    atomicAdd(&count, 1);
  } else {
    const int seen = count;
    __syncwarp();
    count = seen + 1;
  }
  __syncthreads();
  values[threadIdx.x] = static_cast<float>(count);
}

TEST_F(SimulatedKernel, AMissingAtomicShows) {
  EXPECT_EQ(run(count_threads<true>)[0], kThreads);
  EXPECT_LT(run(count_threads<false>)[0], kThreads);
}

__global__ void relay_between_blocks(float* values) {
  if (threadIdx.x == 0 && blockIdx.x > 0) values[blockIdx.x] = values[blockIdx.x - 1];
}

TEST_F(SimulatedKernel, RelyingOnTheOrderOfBlocksShowsAndTheSeedRepeatsIt) {
  const std::vector<float> first = run(relay_between_blocks, kThreads);
  EXPECT_NE(first, std::vector<float>(kThreads, 0));
  cuda_sim::reset();
  EXPECT_EQ(run(relay_between_blocks, kThreads), first);
  cuda_sim::reset({.seed = 2});
  EXPECT_NE(run(relay_between_blocks, kThreads), first);
}

template <int kShift>
__global__ void write_shifted(float* values) {
  values[static_cast<int>(threadIdx.x) + kShift] = 1;
}

__global__ void write_past_array(float* values) {
  cuda::DeviceArray<float>{values, 10}[threadIdx.x % 11] = 1;
}

__global__ void write_past_shared(float* values) {
  __shared__ float staged[kThreads];
  staged[threadIdx.x + 1] = 1;
  values[0] = staged[1];
}

TEST_F(SimulatedKernel, AnOutOfBoundsWriteIsFatal) {
  EXPECT_EQ(run(write_shifted<0>), std::vector<float>(kThreads, 1));
  EXPECT_DEATH(run(write_shifted<1>), "AddressSanitizer: SEGV");
  EXPECT_DEATH(run(write_shifted<-1>), "AddressSanitizer: use-after-poison");
  EXPECT_DEATH(run(write_past_array), "index < size");
  EXPECT_DEATH(run(write_past_shared), "out of bounds");
}

TEST_F(SimulatedKernel, AMissingSynchronisationShows) {
  const Bench bench(kThreads);
  launch(write_shifted<0>, bench);
  bench.download();
  EXPECT_TRUE(std::isnan(bench.host[0]));
  bench.wait();
  EXPECT_EQ(bench.host[0], 1);
}

__global__ void split_barrier(float* values) {
  if (threadIdx.x % 2 == 0) {
    __syncthreads();
    values[0] = 0;
  } else {
    __syncthreads();
  }
}

__global__ void shuffle_that_half_skip(float* values) {
  if (threadIdx.x % 2 == 0) values[0] = __shfl_xor_sync(~0U, 1.0F, 2);
  __syncthreads();
}

__global__ void shuffle_from_ended_lane(float* values) {
  if (threadIdx.x % 2 == 0) values[threadIdx.x] = __shfl_xor_sync(~0U, 1.0F, 1);
}

TEST_F(SimulatedKernel, DivergentBarriersAndShufflesAreCaught) {
  EXPECT_DEATH(run(split_barrier), "different barriers");
  EXPECT_DEATH(run(shuffle_that_half_skip), "deadlock");
  EXPECT_TRUE(std::isnan(run(shuffle_from_ended_lane)[0]));
}

TEST_F(SimulatedKernel, ShufflesAndBallotsFollowCudasRules) {
  const auto from = run([](float* v) { v[threadIdx.x] = __shfl_sync(~0U, v[threadIdx.x], 3, 8); });
  const auto up =
      run([](float* v) { v[threadIdx.x] = __shfl_up_sync(~0U, v[threadIdx.x], 2, 16); });
  const auto down =
      run([](float* v) { v[threadIdx.x] = __shfl_down_sync(~0U, v[threadIdx.x], 5); });
  const auto votes = run([](float* v) {
    const unsigned ballot = __ballot_sync(~0U, static_cast<int>(v[threadIdx.x] < 35));
    v[threadIdx.x] = static_cast<float>(threadIdx.x < 32 ? __popc(ballot) : ballot);
  });
  for (int t = 0; t < kThreads; ++t) {
    EXPECT_EQ(from[t], t - t % 8 + 3);
    EXPECT_EQ(up[t], t % 16 < 2 ? t : t - 2);
    EXPECT_EQ(down[t], t % 32 > 26 ? t : t + 5);
    EXPECT_EQ(votes[t], t < 32 ? 32 : 0b111);
  }
}

TEST_F(SimulatedKernel, LaunchLimitsAreEnforced) {
  const Bench bench(1);
  const auto idle = [](float*) {};
  EXPECT_EQ(launch(idle, bench, 2, 1024, 48 << 10), cudaSuccess);
  for (const cudaError_t status :
       {launch(idle, bench, 0), launch(idle, bench, {1, 65536}), launch(idle, bench, {1, 1, 65536}),
        launch(idle, bench, 1, 1025), launch(idle, bench, 1, {64, 32}),
        launch(idle, bench, 1, 1, (48 << 10) + 1)}) {
    EXPECT_EQ(status, cudaErrorInvalidConfiguration);
  }
}

}  // namespace
}  // namespace spectrail::test
