// The fallback's rules, with a CPU that plays the GPU. tests/cuda_sim fails the real CUDA code.
#include "server/engine/fallback.h"

#include <set>

#include "tests/support/caller.h"
#include "tests/support/spy_backend.h"

namespace spectrail::test {
namespace {

using Kind = BackendError::Kind;
using testing::ElementsAre;
using testing::HasSubstr;

class FallbackTest : public testing::Test {
 protected:
  // Runs one step of each clip as one batch. Gives where each ran, and checks its result.
  std::vector<std::string> run(std::function<void(const Seen&)> before_batch,
                               const std::vector<int>& frame_counts) {
    const AnalysisSpec spec = make_spec({"mel"}, StftParams{{256, 256, 256, Padding::kNone}, {}});
    Neighbours clips;
    for (const int64_t frames : frame_counts) clips.add(spec, noise(256 * frames, frames));
    const auto batch = clips.next_batch();
    auto gpu = std::make_unique<SpyBackend>();
    gpu->before_batch = std::move(before_batch);
    engine::BatchRunner runner(std::move(gpu), health);
    std::vector<std::string> places;
    for (const engine::Outcome& outcome : runner.run(batch)) {
      const int64_t frames = frame_counts.at(places.size());
      EXPECT_TRUE(same_bits(clips.output(places.size()),
                            analyze(*make_cpu_backend(), spec, noise(256 * frames, frames))));
      places.emplace_back(outcome.backend);
    }
    return places;
  }

  std::vector<std::string> log;
  engine::GpuHealth health{
      [this](core::Severity, std::string_view text) { log.emplace_back(text); }};
};

TEST_F(FallbackTest, OutOfMemorySplitsTheBatchAndOnlyAStepThatCannotFitLeavesTheGpu) {
  std::vector<int64_t> tried_rows;
  const auto holds_ten_rows = [&](const Seen& batch) {
    tried_rows.push_back(batch.frame_count);
    if (batch.frame_count > 10) throw BackendError(Kind::kOutOfMemory, "full");
  };
  EXPECT_THAT(run(holds_ten_rows, {4, 5, 11, 6}), ElementsAre("spy", "spy", "cpu", "spy"));
  EXPECT_THAT(tried_rows, ElementsAre(26, 9, 17, 11, 6));
  EXPECT_EQ(health.fallback_count(), 1);
}

TEST_F(FallbackTest, AnotherErrorRerunsOnTheCpuAndTheLogStaysShort) {
  for (int i = 0; i < 20; ++i) {
    EXPECT_THAT(run([](auto&) { throw BackendError(Kind::kFailed, "glitch"); }, {1, 2}),
                ElementsAre("cpu", "cpu"));
  }
  EXPECT_THAT(run([](auto&) {}, {1, 2}), ElementsAre("spy", "spy"));
  EXPECT_EQ(health.fallback_count(), 20);
  EXPECT_EQ(log.size(), 5);
  EXPECT_THAT(log, testing::Each(HasSubstr("glitch")));
}

TEST_F(FallbackTest, AStickyErrorRetiresEveryGpu) {
  EXPECT_THAT(run([](auto&) { throw BackendError(Kind::kLost, "error 700"); }, {1}),
              ElementsAre("cpu"));
  EXPECT_THAT(run([](auto&) { ADD_FAILURE() << "a GPU was used again"; }, {1}), ElementsAre("cpu"));
  EXPECT_THAT(log, ElementsAre(HasSubstr("error 700")));
}

TEST(Fallback, StreamsThatAreUnderWayWhenTheGpusAreLostFinishOnTheCpu) {
  std::atomic<int> batch_count = 0;
  engine::Backends gpus;
  for (int i = 0; i < 3; ++i) {
    auto gpu = std::make_unique<SpyBackend>();
    gpu->before_batch = [&](const Seen&) {
      if (++batch_count > 4) throw BackendError(Kind::kLost, "gone");
    };
    gpus.push_back(std::move(gpu));
  }
  engine::Engine engine(2, std::move(gpus));
  EXPECT_EQ(engine.backend_names(), "spy");
  const AnalysisSpec spec = make_spec({"logmel", "mfcc"}, Preset::kWhisper);
  std::deque<Caller> callers;
  for (uint32_t i = 0; i < 8; ++i) {
    callers.emplace_back(engine, pcm_request(spec))
        .stream->write(to_bytes(noise(200'000, i)), true);
  }
  for (uint32_t i = 0; i < 8; ++i) {
    EXPECT_TRUE(
        same_bits(callers[i].run(""), analyze(*make_cpu_backend(), spec, noise(200'000, i))));
    EXPECT_THAT(callers[i].backends, testing::Contains("cpu"));
  }
  EXPECT_EQ(engine.backend_names(), "cpu");
}

TEST(Fallback, WorkersTakeStepsWhileTheGpusQueueIsFullOnlyIfTheyMay) {
  for (const bool shares_steps : {true, false}) {
    std::atomic<bool> is_held = true;
    std::atomic<bool> is_busy = false;
    auto gpu = std::make_unique<SpyBackend>();
    gpu->before_batch = [&](const Seen&) {
      is_busy = true;
      eventually([&] { return !is_held; });
    };
    engine::Backends gpus;
    gpus.push_back(std::move(gpu));
    engine::Engine engine(1, std::move(gpus), core::log_nothing, {}, shares_steps);
    std::deque<Caller> callers;
    for (int i = 0; i < 5; ++i) {
      callers.emplace_back(engine, pcm_request(make_spec({"mel"})))
          .stream->write(to_bytes(noise(3000, i)), true);
      eventually([&] { return is_busy.load(); });
    }
    if (shares_steps) {
      EXPECT_TRUE(eventually([&] {
        return std::ranges::any_of(callers,
                                   [](Caller& caller) { return caller.read() && caller.ended(); });
      }));
    }
    is_held = false;
    std::set<std::string> served;
    for (int i = 0; i < 5; ++i) {
      EXPECT_TRUE(same_bits(callers[i].run(""),
                            analyze(*make_cpu_backend(), make_spec({"mel"}), noise(3000, i))));
      served.insert(callers[i].backends.begin(), callers[i].backends.end());
    }
    EXPECT_EQ(served.contains("cpu"), shares_steps);
    EXPECT_EQ(engine.statistics().fallback_count, 0);
  }
}

}  // namespace
}  // namespace spectrail::test
