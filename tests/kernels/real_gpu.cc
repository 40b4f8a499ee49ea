// Runs the conformance suite on a real GPU, or reports it as skipped.
#include "server/engine/gpu/module.h"
#include "tests/support/each_backend.h"

namespace spectrail::test {

void EachBackend::SetUp() {
  try {
    engine::load_cuda_module(SPECTRAIL_MODULE_FOLDER).devices();
  } catch (const Error& error) {
    GTEST_SKIP() << error.what();
  }
  backend_ = engine::load_cuda_module(SPECTRAIL_MODULE_FOLDER).make_backend(0, {size_t{512} << 20});
}

void EachBackend::TearDown() {}

INSTANTIATE_TEST_SUITE_P(Gpu, EachBackend, testing::Values("device0"),
                         [](const auto& device) { return device.param; });

}  // namespace spectrail::test
