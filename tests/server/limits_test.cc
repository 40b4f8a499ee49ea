#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>
#include <functional>
#include <map>
#include <thread>
#include <vector>

#include "kernels/cpu/cpu_backend.h"
#include "server/core/machine.h"
#include "server/engine/memory.h"
#include "tests/support/clips.h"

namespace spectrail::engine {
namespace {

core::CgroupLimits cgroup_with(const std::map<std::string, std::string>& files) {
  const std::filesystem::path root =
      testing::TempDir() + testing::UnitTest::GetInstance()->current_test_info()->name();
  for (const auto& [name, content] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << content << '\n';
  }
  const core::CgroupLimits cgroup = core::read_cgroup_limits(root);
  std::filesystem::remove_all(root);
  return cgroup;
}

TEST(CgroupLimits, IsTheTightestOfAGroupAndItsParents) {
  const core::CgroupLimits cgroup = cgroup_with({{"proc/self/cgroup", "0::/pod/box"},
                                                 {"sys/fs/cgroup/pod/cpu.max", "150000 100000"},
                                                 {"sys/fs/cgroup/pod/box/cpu.max", "max 100000"},
                                                 {"sys/fs/cgroup/pod/memory.max", "4000000"},
                                                 {"sys/fs/cgroup/pod/box/memory.max", "3000000"}});
  EXPECT_EQ(cgroup.cores, 1.5);
  EXPECT_EQ(cgroup.memory_bytes, 3e6);
}

TEST(CgroupLimits, OfVersion1IsFoundWhereAContainerSeesOnlyItsOwnGroup) {
  const core::CgroupLimits cgroup = cgroup_with(
      {{"proc/self/cgroup", "5:cpuset:/docker/a\n4:cpu,cpuacct:/docker/a\n3:memory:/docker/a"},
       {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "50000"},
       {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000"},
       {"sys/fs/cgroup/memory/memory.limit_in_bytes", "5000000"}});
  EXPECT_EQ(cgroup.cores, 0.5);
  EXPECT_EQ(cgroup.memory_bytes, 5e6);
}

TEST(CgroupLimits, MayBeAbsent) {
  EXPECT_EQ(cgroup_with({}).cores, std::nullopt);
  const core::CgroupLimits cgroup = cgroup_with({{"proc/self/cgroup", "1:cpu:/\n0::/"},
                                                 {"sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1"},
                                                 {"sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000"},
                                                 {"sys/fs/cgroup/memory.max", "max"}});
  EXPECT_EQ(cgroup.cores, std::nullopt);
  EXPECT_EQ(cgroup.memory_bytes, std::nullopt);
}

TEST(Memory, IsCountedWhicheverThreadFreesIt) {
  constexpr double kSlackBytes = 1 << 16;
  const auto before = static_cast<double>(allocated_bytes());
  std::vector<std::vector<char>> blocks;
  for (int i = 0; i < 100; ++i) std::jthread([&] { blocks.emplace_back(10'000); }).join();
  EXPECT_NEAR(allocated_bytes(), before + 1e6, kSlackBytes);
  blocks.clear();
  EXPECT_NEAR(allocated_bytes(), before, kSlackBytes);
}

TEST(Memory, IsRefusedOnlyUnderAGuardAndToLargeBlocksFirst) {
  constexpr size_t kMib = 1 << 20;
  std::vector<std::vector<char>> blocks;
  blocks.reserve(1000);
  const auto fill_with = [&](size_t bytes) {
    try {
      while (blocks.size() < blocks.capacity()) blocks.emplace_back(bytes);
    } catch (const MemoryRefused& refusal) {
      return refusal.would_never_fit ? "never" : "not now";
    }
    return "not refused";
  };
  const int64_t limit = allocated_bytes() + (64 << 20);
  {
    const MemoryGuard guard(limit);
    EXPECT_STREQ(fill_with(limit / 3), "never");
    EXPECT_STREQ(fill_with(5 * kMib), "not now");
    EXPECT_LE(allocated_bytes(), limit - limit / 8);
    EXPECT_STREQ(fill_with(kMib), "not now");
    EXPECT_NEAR(allocated_bytes(), limit, 1.1 * kMib);
  }
  EXPECT_NO_THROW(blocks.emplace_back(32 * kMib));
}

TEST(Memory, ARefusalIsWorthARetryOnlyIfEarlierCallsHadFilledTheCaches) {
  struct Plan {
    explicit Plan(int mib) : tables(static_cast<size_t>(mib) << 20) {}
    std::vector<char> tables;
  };
  const auto succeed_with_plan = [](int mib) {
    const MemoryUser user;
    shared_stage<Plan>(mib);
  };
  const auto fail_with_plan = [](int mib) {
    const MemoryUser user;
    shared_stage<Plan>(mib);
    return explain_refusal(MemoryRefused(false), {.memory_mib = 80}).fault();
  };
  fail_with_plan(1);  // so that earlier tests do not count
  EXPECT_EQ(fail_with_plan(50), Fault::kResourceExhausted);
  succeed_with_plan(10);
  EXPECT_EQ(fail_with_plan(1), Fault::kBusy);
  EXPECT_EQ(fail_with_plan(1), Fault::kResourceExhausted);
  succeed_with_plan(1);
  EXPECT_EQ(fail_with_plan(1), Fault::kResourceExhausted);
}

// Runs `work` with more and more room, so that its large blocks are refused in turn.
void expect_clean_refusals(const std::function<void()>& work) {
  constexpr int64_t kStepBytes = 8 << 10;
  work();
  int refusal_count = 0;
  for (;; ++refusal_count) {
    clear_stage_caches();
    const int64_t before = allocated_bytes();
    try {
      const MemoryGuard guard(before + refusal_count * kStepBytes);
      work();
      break;
    } catch (const MemoryRefused&) {
      clear_stage_caches();
      ASSERT_NEAR(allocated_bytes(), before, 4 * kStepBytes);
    }
  }
  EXPECT_GT(refusal_count, 0);
}

TEST(Memory, ARefusalWhileOperationsAreBuiltFreesEachBlockOnce) {
  constexpr int kHighRateHz = 192'000;  // so that the tables are large enough to be refused
  std::string ballast;                  // so that no block is a quarter of the limit
  ballast.reserve(64 << 20);
  AnalysisSpec spec = test::make_spec({"stft", "mfcc", "sn", "f0", "lpc"});
  spec.spectral.params.sample_rate_hz = kHighRateHz;
  expect_clean_refusals([&] {
    Results results;
    make_analysis_operations(spec, kHighRateHz, {}, results);
  });
  const SinesModel model =
      test::analyze(*make_cpu_backend(), spec, test::noise(9000, 1)).report.sines_models.at(0);
  expect_clean_refusals([&] {
    Results results;
    make_synthesis_operation(model, results);
  });
}

}  // namespace
}  // namespace spectrail::engine
