// Runs the conformance suite on the simulator.
#include "tests/cuda_sim/tests/simulated.h"
#include "tests/support/each_backend.h"

namespace spectrail::test {

void EachBackend::SetUp() {
  cuda_sim::reset();
  backend_ = simulated_runtime().make_backend(0, {size_t{512} << 20});
}

void EachBackend::TearDown() {
  backend_.reset();
  cuda_sim::reset();
}

INSTANTIATE_TEST_SUITE_P(Cuda, EachBackend, testing::Values("simulator"),
                         [](const auto& device) { return device.param; });

}  // namespace spectrail::test
