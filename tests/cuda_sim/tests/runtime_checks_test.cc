// The simulator bites on the host's side too.
#include <cufft.h>
#include <gmock/gmock.h>

#include <cmath>

#include "tests/cuda_sim/tests/simulated.h"

namespace spectrail::test {
namespace {

using SimulatedRuntime = Simulated;
using testing::ElementsAre;
using testing::FloatEq;
using testing::IsNan;

TEST_F(SimulatedRuntime, DeviceMemoryStartsAsGarbageAndIsOutOfTheHostsReach) {
  const Bench bench(1);
  bench.host[0] = 1;
  bench.download();
  bench.wait();
  EXPECT_THAT(bench.host[0], IsNan());
  EXPECT_DEATH(*static_cast<volatile float*>(bench.device) = 1, "SEGV");
}

TEST_F(SimulatedRuntime, ReusingABufferBeforeItsUploadHasRunShows) {
  const Bench bench(1);
  bench.host[0] = 1;
  bench.upload();
  bench.host[0] = 2;
  bench.download();
  bench.wait();
  EXPECT_EQ(bench.host[0], 2);
}

TEST_F(SimulatedRuntime, CopiesMustBePinnedInBoundsAndOnTheirOwnDevice) {
  cuda_sim::reset({.device_count = 2});
  const Bench bench(1);
  float pageable = 0;
  EXPECT_DEATH(cudaMemcpyAsync(&pageable, bench.device, 4, cudaMemcpyDeviceToHost, bench.stream),
               "not pinned");
  EXPECT_DEATH(cudaMemcpyAsync(bench.device, bench.host, 5, cudaMemcpyHostToDevice, bench.stream),
               "leaves its device");
  cudaSetDevice(1);
  EXPECT_DEATH(bench.upload(), "leaves its device");
}

TEST_F(SimulatedRuntime, OnlyAStickyErrorLasts) {
  cuda_sim::fail_call(1, cudaErrorMemoryAllocation);
  EXPECT_THAT((std::array{cudaSetDevice(0), cudaSetDevice(0), cudaSetDevice(0)}),
              ElementsAre(cudaSuccess, cudaErrorMemoryAllocation, cudaSuccess));
  cuda_sim::fail_call(0, cudaErrorIllegalAddress);
  for (int i = 0; i < 3; ++i) EXPECT_EQ(cudaSetDevice(0), cudaErrorIllegalAddress);
}

// One inverse FFT of four points: three bins at floats 0 to 5, and the samples at `out`.
cufftResult inverse_of(std::array<float, 6> bins, const Bench& bench, int out = 6) {
  std::ranges::copy(bins, bench.host);
  bench.upload();
  cufftHandle plan = 0;
  long long size = 4;
  size_t work_bytes = 0;
  cufftCreate(&plan);
  cufftMakePlanMany64(plan, 1, &size, nullptr, 1, 0, nullptr, 1, 0, CUFFT_C2R, 1, &work_bytes);
  cufftSetStream(plan, bench.stream);
  const cufftResult status =
      cufftExecC2R(plan, reinterpret_cast<cufftComplex*>(bench.device), bench.device + out);
  bench.download();
  bench.wait();
  cufftDestroy(plan);
  return status;
}

TEST_F(SimulatedRuntime, CufftHasTheRealOnesTraps) {
  const Bench bench(12);
  ASSERT_EQ(inverse_of({10, 0, -2, 2, -2, 0}, bench), CUFFT_SUCCESS);
  EXPECT_THAT(std::vector(bench.host + 6, bench.host + 10),
              ElementsAre(FloatEq(4), FloatEq(8), FloatEq(12), FloatEq(16)));
  EXPECT_THAT(std::vector(bench.host, bench.host + 6), testing::Each(IsNan()));

  EXPECT_EQ(inverse_of({}, bench, 7), CUFFT_INVALID_VALUE);
  EXPECT_DEATH(inverse_of({}, bench, 10), "leaves its device allocation");
  EXPECT_DEATH(inverse_of({0, 1, 0, 0, 0, 0}, bench), "imaginary part");
  EXPECT_DEATH(inverse_of({0, 0, 0, 0, 0, 1}, bench), "imaginary part");
  EXPECT_DEATH(inverse_of({0, 0, NAN, 0, 0, 0}, bench), "other rows");
}

}  // namespace
}  // namespace spectrail::test
