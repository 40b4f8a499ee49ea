// The engine with real threads, and without gRPC.
#include <future>
#include <random>

#include "server/core/jobs/synthesis_job.h"
#include "server/core/jobs/task_job.h"
#include "tests/support/caller.h"
#include "tests/support/spy_backend.h"

namespace spectrail::test {
namespace {

using engine::Engine;
using testing::ElementsAre;
using testing::HasSubstr;

engine::Backends one_spy(std::function<void(const Seen&)> before_batch) {
  auto spy = std::make_unique<SpyBackend>();
  spy->before_batch = std::move(before_batch);
  engine::Backends backends;
  backends.push_back(std::move(spy));
  return backends;
}

TEST(Engine, MergesTheFramesOfConcurrentStreamsIntoOneBatch) {
  Bell held;
  Bell released;
  std::vector<size_t> run_counts;
  Engine engine(1, one_spy([&](const Seen& batch) {
                  run_counts.push_back(batch.clip_count);
                  if (run_counts.size() > 1) return;
                  held.ring();
                  released.wait();
                }));
  const AnalysisSpec spec = make_spec({"waveform", "logmel"}, Preset::kKaldi);
  std::deque<Caller> callers;
  for (uint32_t i = 0; i < 6; ++i) {
    callers.emplace_back(engine, pcm_request(spec))
        .stream->write(to_bytes(noise(1000 + 200 * i, i)), true);
    if (i == 0) held.wait();
  }
  // A waveform needs no back end. While each comes, every other stream gets a turn towards its
  // step.
  for (int turn = 0; turn < 4; ++turn)
    Caller(engine, pcm_request(make_spec({"waveform"}))).run(to_bytes(Samples(1)));
  released.ring();

  const auto cpu = make_cpu_backend();
  for (uint32_t i = 0; i < 6; ++i) {
    EXPECT_TRUE(same_bits(callers[i].run(""), analyze(*cpu, spec, noise(1000 + 200 * i, i))));
    EXPECT_THAT(callers[i].backends, ElementsAre("spy"));
  }
  EXPECT_THAT(run_counts, ElementsAre(1, 5));
  EXPECT_EQ(engine.statistics().step_count, 6);
}

TEST(Engine, GivesTheSameBitsForAnyThreadCountAndChunking) {
  // Stereo at another rate, so that mixing and resampling are in it too.
  const auto request =
      pcm_request(make_spec({"waveform", "stft", "logmel", "mfcc"}, Preset::kWhisper), {44100, 2});
  const auto clip = [](size_t i) {
    return to_bytes(noise(2 * (900 + 21001 * static_cast<int64_t>(i)), i));
  };
  const std::vector<size_t> piece_bytes{1, 8, 13, 1001, 65536, 300'000};
  std::vector<Output> expected;
  for (size_t i = 0; i < piece_bytes.size(); ++i) {
    Engine alone(1);
    expected.push_back(Caller(alone, request).run(clip(i)));
    ASSERT_FALSE(expected.back().arrays.at("logmel").empty());
  }
  for (const int threads : {1, 2, 7}) {
    Engine engine(threads);
    std::deque<std::future<Output>> outputs;
    for (size_t i = 0; i < piece_bytes.size(); ++i) {
      outputs.push_back(std::async(std::launch::async, [&, i] {
        return Caller(engine, request).run(clip(i), piece_bytes[i]);
      }));
    }
    for (size_t i = 0; i < outputs.size(); ++i) {
      EXPECT_TRUE(same_bits(outputs[i].get(), expected[i])) << threads << " threads, clip " << i;
    }
  }
}

TEST(Engine, AStreamThatIsNotReadStopsTakingInputAndStallsOnlyItself) {
  Engine engine(1);
  const AnalysisSpec spec = make_spec({"stft"});
  const Samples clip = noise(1'000'000, 1);
  const std::string bytes = to_bytes(clip);
  Caller stalled(engine, pcm_request(spec));
  size_t sent = 0;
  // The one worker is fair, so each other call that completes has given this stream its turns too.
  for (int round = 0; round < 30; ++round) {
    if (stalled.stream->wants_input())
      stalled.stream->write(bytes.substr(std::exchange(sent, sent + 100'000), 100'000), false);
    EXPECT_FALSE(
        Caller(engine, pcm_request(spec)).run(bytes.substr(0, 4000)).arrays.at("stft").empty());
  }
  EXPECT_LT(sent, 1'000'000);
  EXPECT_FALSE(stalled.stream->wants_input());
  EXPECT_TRUE(same_bits(stalled.run(bytes.substr(sent), 100'000),
                        analyze(*make_cpu_backend(), spec, clip)));
}

TEST(Engine, CancellingStopsTheWorkAndFreesTheStream) {
  Bell held;
  Bell released;
  Engine engine(2, one_spy([&](const Seen&) {
                  held.ring();
                  released.wait();
                }));
  {
    const Caller caller(engine, pcm_request(make_spec({"mel"})));
    caller.stream->write(to_bytes(noise(500'000, 1)), true);
    held.wait();
    caller.stream->cancel();
  }
  released.ring();
  EXPECT_TRUE(eventually([&] { return engine.statistics().stream_count == 0; }));
  EXPECT_EQ(engine.statistics().batch_count, 1);
}

// For ThreadSanitizer, which cannot follow gRPC.
TEST(Engine, ManyCallersThatStallOrBreakOffLeaveTheOthersRight) {
  const std::vector<AnalysisSpec> specs{make_spec({"logmel", "mfcc"}, Preset::kWhisper),
                                        make_spec({"stft"}), make_spec({"f0"}),
                                        make_spec({"band-energy"})};
  const Samples clip = noise(40'000, 1);
  const std::string bytes = to_bytes(clip);
  std::vector<Output> expected;
  expected.reserve(specs.size());
  for (const AnalysisSpec& spec : specs)
    expected.push_back(analyze(*make_cpu_backend(), spec, clip));

  Engine engine(3, {}, core::log_nothing, {.cached_plans = 1});
  const auto call_many = [&](uint32_t seed) {
    std::minstd_rand chance(seed);
    for (int round = 0; round < 6; ++round) {
      const size_t kind = chance() % specs.size();
      const size_t sent = 1 + chance() % (bytes.size() - 1);
      Caller caller(engine, pcm_request(specs[kind]));
      caller.stream->write(bytes.substr(0, sent), false);
      std::this_thread::sleep_for(std::chrono::microseconds(chance() % 5000));
      if (chance() % 5 == 0) clear_stage_caches();
      EXPECT_GT(engine.statistics().stream_count, 0);
      if (chance() % 2 == 0) {
        caller.stream->cancel();
      } else {
        EXPECT_TRUE(
            same_bits(caller.run(bytes.substr(sent), 500 + chance() % 50'000), expected[kind]));
      }
    }
  };
  std::deque<std::jthread> callers;
  for (uint32_t seed = 1; seed <= 40; ++seed) callers.emplace_back(call_many, seed);
  callers.clear();
  EXPECT_TRUE(eventually([&] { return engine.statistics().stream_count == 0; }));
}

TEST(Engine, ABackEndsFailureReachesItsStreamsAndTheEngineGoesOn) {
  bool broken = true;
  Engine engine(1, one_spy([&](const Seen&) {
                  if (std::exchange(broken, false)) throw std::bad_alloc();
                }));
  Caller first(engine, pcm_request(make_spec({"mel"})));
  first.run(to_bytes(noise(100, 1)));
  EXPECT_EQ(first.fault, Fault::kResourceExhausted);
  EXPECT_EQ(Caller(engine, pcm_request(make_spec({"mel"})))
                .run(to_bytes(noise(100, 1)))
                .arrays.at("mel")
                .size(),
            128);
}

TEST(Engine, AFloorOverMoreThanTheSpoolKeepsInMemoryIsTheSame) {
  AnalysisSpec spec = make_spec({"logmel", "mfcc"}, Preset::kWhisper);
  spec.spectral.params.stft.framing = {32, 32, 2};
  spec.spectral.params.log.top_db = 20;
  const Samples clip = noise(30'000, 1);
  Engine engine(2);
  const Output output = Caller(engine, pcm_request(spec)).run(to_bytes(clip));
  EXPECT_GT(output.arrays.at("logmel").size() * sizeof(float), 4 << 20);
  EXPECT_TRUE(same_bits(output, analyze(*make_cpu_backend(), spec, clip)));
}

TEST(Engine, BadInputIsNamed) {
  Engine engine(1);
  const auto problem = [&](std::unique_ptr<core::Job> job, const std::string& bytes) {
    Caller caller(engine, std::move(job));
    caller.run(bytes);
    EXPECT_EQ(caller.fault, Fault::kInvalidArgument);
    return caller.error;
  };
  const auto analysis = [](audio::Format format, audio::ChannelChoice channels = {},
                           int n_fft = 0) {
    core::AnalysisRequest request = pcm_request(make_spec({"stft"}), format);
    request.spec.spectral.params.stft.framing.n_fft = n_fft;
    request.channels = channels;
    return core::make_analysis_job(request);
  };
  Samples samples = noise(200'000, 1);
  samples[180'001] = INFINITY;
  const std::string bytes = to_bytes(samples);
  EXPECT_THAT(problem(analysis({8000, 2}), bytes), HasSubstr("sample 90000 of channel 1 is inf"));
  EXPECT_THAT(problem(analysis({8000, 1}), to_bytes(Samples{0, 3e38F})),
              HasSubstr("sample 1 is 3e+38"));
  EXPECT_THAT(problem(analysis({8000, 1}), ""), HasSubstr("no audio samples"));
  EXPECT_THAT(problem(analysis({8000, 2}), bytes.substr(0, 13)), HasSubstr("ends 5 bytes into"));
  EXPECT_THAT(problem(analysis({0, 1}), bytes), HasSubstr("sample rate"));
  EXPECT_THAT(problem(analysis({8000, 0}), bytes), HasSubstr("channel count"));
  EXPECT_THAT(problem(analysis({8000, 2}, {audio::ChannelChoice::kOne, 2}), bytes),
              HasSubstr("no channel 2"));
  EXPECT_THAT(problem(analysis({8000, 8}, {audio::ChannelChoice::kAll}, kMaxFftSize), bytes),
              HasSubstr("a message holds"));
  EXPECT_THAT(
      problem(core::make_synthesis_job(StftModel{StftParams{{198, 198, 50}, {}}, kRateHz}), bytes),
      HasSubstr("stft[900, 0]"));
}

std::shared_ptr<engine::Stream> start_task(engine::Engine& engine, std::function<void()> task,
                                           const engine::Caller& caller) {
  auto stream = engine.open(std::make_unique<core::TaskJob>(std::move(task)), [] {}, caller);
  stream->write({}, true);
  return stream;
}

TEST(SpareThreads, ServeOthersWhileTheWorkersAreHeldButKeepToAQuota) {
  std::promise<void> release;
  std::atomic<int> held_count = 0;
  std::atomic<bool> has_served_other = false;
  engine::Engine engine(1);
  const auto hold = [&, released = release.get_future().share()] {
    ++held_count;
    released.wait();
  };
  const engine::Caller greedy{.client = "greedy", .max_threads = 2};
  const std::array held{start_task(engine, hold, greedy), start_task(engine, hold, greedy),
                        start_task(engine, hold, greedy)};
  EXPECT_TRUE(eventually([&] { return held_count == 2; }));
  const auto other = start_task(engine, [&] { has_served_other = true; }, {"other"});
  EXPECT_TRUE(eventually([&] { return has_served_other.load(); }));
  EXPECT_EQ(held_count, 2);
  release.set_value();
  EXPECT_TRUE(eventually([&] { return held_count == 3; }));
}

struct AwaitedDesign {
  explicit AwaitedDesign(std::promise<void>* begun) {
    if (begun == nullptr) return;
    begun->set_value();
    EXPECT_TRUE(eventually([] { return has_made_other.load(); }));
  }
  static inline std::atomic<bool> has_made_other = false;
};

TEST(SharedStage, ASlowDesignHoldsUpNoOther) {
  std::promise<void> begun;
  const std::jthread slow([&] { shared_stage<AwaitedDesign>(&begun); });
  begun.get_future().wait();
  shared_stage<AwaitedDesign, std::promise<void>*>(nullptr);
  AwaitedDesign::has_made_other = true;
}

}  // namespace
}  // namespace spectrail::test
