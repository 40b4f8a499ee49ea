// Runs the conformance suite on each SIMD target that this machine has.
#include <hwy/targets.h>

#include "kernels/cpu/cpu_backend.h"
#include "tests/support/each_backend.h"

namespace spectrail::test {
namespace {

std::vector<std::string> target_names() {
  std::vector<std::string> names;
  for (const int64_t target : hwy::SupportedAndGeneratedTargets())
    names.emplace_back(hwy::TargetName(target));
  return names;
}

}  // namespace

void EachBackend::SetUp() {
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    if (hwy::TargetName(target) == GetParam()) hwy::SetSupportedTargetsForTest(target);
  }
  ASSERT_EQ(cpu_simd_target(), GetParam());
  backend_ = make_cpu_backend();
}

void EachBackend::TearDown() {
  hwy::SetSupportedTargetsForTest(0);
}

INSTANTIATE_TEST_SUITE_P(Cpu, EachBackend, testing::ValuesIn(target_names()),
                         [](const auto& target) { return target.param; });

}  // namespace spectrail::test
