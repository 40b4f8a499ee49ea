// Losing the GPU loses no request: the real engine and CUDA code, with CUDA's calls failing.
#include "server/core/jobs/synthesis_job.h"
#include "server/core/jobs/transform_job.h"
#include "server/engine/gpu/startup.h"
#include "tests/cuda_sim/tests/simulated.h"
#include "tests/support/caller.h"

namespace spectrail::test {
namespace {

using engine::BackendChoice;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr std::array kErrors{cudaErrorMemoryAllocation, cudaErrorInvalidValue,
                             cudaErrorIllegalAddress};

class Failure : public Simulated {
 protected:
  Failure() {
    floored.spectral.params.mel.band_count = 5;
    floored.spectral.params.log.top_db = 5;
  }

  engine::Backends choose(BackendChoice choice, const engine::GpuOptions& options = {}) {
    log.clear();
    const auto keep = [this](core::Severity severity, std::string_view text) {
      log.push_back((severity == core::Severity::kError ? "error: " : "") + std::string(text));
    };
    return engine::choose_gpus(choice, options, keep, simulated_runtime);
  }

  // Concurrent streams through several stages. Checks their results, and gives who served them.
  std::vector<std::string> run_streams(engine::Engine& engine) {
    const auto cpu = make_cpu_backend();
    std::deque<Caller> callers;
    std::vector<Output> expected;
    for (uint32_t seed = 0; seed < 2; ++seed) {
      const Samples input = noise(int64_t{18} * (5 + seed), seed);
      callers.emplace_back(engine, pcm_request(floored)).stream->write(to_bytes(input), true);
      expected.push_back(analyze(*cpu, floored, input));
      callers.emplace_back(engine, core::make_synthesis_job(StftModel{stft, kRateHz}))
          .stream->write(to_bytes(input), true);
      expected.push_back(synthesize(*cpu, {stft, kRateHz}, input));
    }
    const Samples input = noise(40, 2);
    const AnalysisSpec bands = make_spec({"bands"}, BandSpec{.edges_hz = {4000}, .n_fft = 64});
    callers.emplace_back(engine, pcm_request(bands)).stream->write(to_bytes(input), true);
    expected.push_back(analyze(*cpu, bands, input));
    const Effect rebuild = RebuildSpec{floored.spectral, {.feature = kMel, .rounds = 0}};
    callers
        .emplace_back(engine, core::make_transform_job({rebuild, audio::PcmFormat{{kRateHz, 1}}}))
        .stream->write(to_bytes(input), true);
    expected.push_back(transform(*cpu, rebuild, input));

    std::vector<std::string> served;
    for (size_t i = 0; i < callers.size(); ++i) {
      EXPECT_TRUE(same_to_rounding(callers[i].run(""), expected[i])) << callers[i].error;
      EXPECT_FALSE(callers[i].fault.has_value());
      served.insert(served.end(), callers[i].backends.begin(), callers[i].backends.end());
    }
    return served;
  }

  const StftParams stft{{16, 16, 8}, {"hamming"}};
  AnalysisSpec floored = make_spec({"stft", "logmel", "mfcc"}, stft);
  std::vector<std::string> log;
};

engine::Backends lanes(int count, size_t budget_bytes) {
  engine::Backends backends(count);
  for (auto& backend : backends) backend = simulated_runtime().make_backend(0, {budget_bytes});
  return backends;
}

TEST_F(Failure, OfEachCallOfARunInTurnLeavesEveryStreamRight) {
  for (const cudaError_t error : kErrors) {
    int64_t call = 0;
    for (bool failed = true; failed; ++call) {
      SCOPED_TRACE(fmt::format("error {} at call {}", static_cast<int>(error), call));
      cuda_sim::reset();
      engine::Engine engine(1, lanes(2, 1 << 24));
      cuda_sim::fail_call(call, error);
      const std::vector<std::string> served = run_streams(engine);
      failed = cuda_sim::counters().injected_failures > 0;
      cuda_sim::fail_call(-1, error);

      const bool retired = failed && error == cudaErrorIllegalAddress;
      // No batch depends on the freeing of a buffer that was outgrown.
      if (error != cudaErrorMemoryAllocation && cuda_sim::counters().failed_frees == 0) {
        EXPECT_EQ(std::ranges::count(served, "cpu") > 0, failed);
      }
      EXPECT_EQ(engine.backend_names(), retired ? "cpu" : "cuda:0");
      if (error != cudaErrorMemoryAllocation) {
        EXPECT_THAT(run_streams(engine), testing::Each(retired ? "cpu" : "cuda:0"));
      }
    }
    EXPECT_GT(call, 30);
  }
}

// Each try repeats the start up to its call, so the long tail of the self-check is only sampled.
TEST_F(Failure, OfACallOfTheStartLeavesTheCpuAndSaysWhy) {
  int64_t call = 0;
  for (;; call += call < 60 ? 1 : 47) {
    SCOPED_TRACE(call);
    cuda_sim::reset();
    cuda_sim::fail_call(call, kErrors[call % kErrors.size()]);
    const engine::Backends gpus = choose(BackendChoice::kAuto);
    if (cuda_sim::counters().injected_failures == 0) break;
    if (!gpus.empty()) continue;  // only a free, of a buffer that was outgrown, may fail unnoticed
    EXPECT_THAT(log, Contains(HasSubstr("using the CPU")));
    EXPECT_THAT(log, Contains(HasSubstr("failed with")));
  }
  EXPECT_GT(call, 200);
}

TEST_F(Failure, AutoStartsOnTheCpuWhereCudaRefuses) {
  const std::vector<std::pair<cuda_sim::Setup, std::string>> machines{
      {{.driver_version = 0}, "no NVIDIA driver"},
      {{.driver_version = 12040}, "too old: it supports CUDA 12.4"},
      {{.device_count = 0}, "no CUDA device"},
      {{.broken_device = 0}, "no GPU works"},
      {{.memory_bytes = 1000}, "no GPU works"},
  };
  for (const auto& [setup, cause] : machines) {
    cuda_sim::reset(setup);
    EXPECT_TRUE(choose(BackendChoice::kAuto).empty());
    EXPECT_THAT(log.back(), HasSubstr(cause));
    EXPECT_THAT(rejection([&] { choose(BackendChoice::kCuda); }), HasSubstr(cause));
  }
  cuda_sim::reset();
  EXPECT_TRUE(choose(BackendChoice::kCpu).empty());
  EXPECT_EQ(cuda_sim::counters().calls, 0);
}

TEST_F(Failure, AGpuThatMiscomputesIsLeftOutLoudly) {
  cuda_sim::reset({.device_count = 3, .broken_device = 1});
  EXPECT_EQ(engine::Engine(1, choose(BackendChoice::kAuto)).backend_names(), "cuda:0,cuda:2");
  EXPECT_THAT(log,
              ElementsAre(HasSubstr(
                  "error: GPU 1 (Simulator (not a GPU)) is not used: it FAILED the self-check")));
  EXPECT_EQ(engine::Engine(1, choose(BackendChoice::kCuda, {{2}})).backend_names(), "cuda:2");
  EXPECT_THAT(rejection([&] { choose(BackendChoice::kCuda, {{0, 1}}); }), HasSubstr("FAILED"));
  EXPECT_THAT(rejection([&] { choose(BackendChoice::kCuda, {{3}}); }), HasSubstr("no GPU 3"));

  const auto broken = simulated_runtime().make_backend(1, {1 << 24});
  // Its cuFFT is too large by a constant factor. Pitch and normalisation are blind to that, and the
  // fused kernel has an FFT of its own.
  std::vector<std::string> passed;
  for (const engine::CheckResult& check : engine::self_check(*broken)) {
    if (check.passed()) passed.push_back(check.name);
  }
  EXPECT_THAT(passed, ElementsAre("STFT, mel and log", "conditioning and DCT", "clip floor",
                                  "a model's front end", "pitch", "descriptors"));
}

// What a hung device may still write to is never freed, so this has a process to itself.
TEST_F(Failure, AGpuThatHangsIsGivenUpAndItsStreamsFinishOnTheCpu) {
  const auto hang = [&] {
    engine::Backends gpus;
    gpus.push_back(simulated_runtime().make_backend(0, {1 << 24, std::chrono::milliseconds(50)}));
    engine::Engine engine(1, std::move(gpus), [](core::Severity, std::string_view text) {
      fmt::print(stderr, "{}\n", text);
    });
    run_streams(engine);
    cuda_sim::fail_call(0, cudaErrorNotReady);
    EXPECT_THAT(run_streams(engine), testing::Each("cpu"));
    EXPECT_EQ(engine.backend_names(), "cpu");
    std::_Exit(HasFailure() ? 1 : 0);
  };
  EXPECT_EXIT(hang(), testing::ExitedWithCode(0), "did not end within 0.05 s");
}

TEST_F(Failure, ABatchBeyondTheBudgetOrTheFreeMemoryIsSplitAndStaysOnTheGpu) {
  constexpr size_t kRoomBytes = 1 << 17;
  const AnalysisSpec spec = make_spec({"stft"}, StftParams{{64, 64, 64, Padding::kNone}, {}});
  for (const bool budgeted : {true, false}) {
    cuda_sim::reset({.memory_bytes = budgeted ? size_t{1} << 30 : kRoomBytes});
    engine::GpuHealth health(core::log_nothing);
    engine::BatchRunner runner(
        simulated_runtime().make_backend(0, {budgeted ? kRoomBytes : 1 << 30}), health);
    for (int round = 0; round < 3; ++round) {
      cuda_sim::restart_counters();
      Neighbours clips;
      for (uint32_t i = 0; i < 10; ++i) clips.add(spec, noise(2048, i));
      const auto batch = clips.next_batch();
      runner.run(batch);
      for (uint32_t i = 0; i < 10; ++i) {
        EXPECT_TRUE(
            same_to_rounding(clips.output(i), analyze(*make_cpu_backend(), spec, noise(2048, i))));
      }
      EXPECT_GT(cuda_sim::counters().ffts, 1);
    }
    EXPECT_EQ(health.fallback_count(), 0);
    EXPECT_LE(cuda_sim::counters().peak_device_bytes, kRoomBytes);
    EXPECT_EQ(cuda_sim::counters().allocations, 0) << "it keeps asking for what was refused";
  }
}

}  // namespace
}  // namespace spectrail::test
