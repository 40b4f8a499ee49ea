// What a batch costs, as the simulator counts it. docs/gpu.md quotes these figures.
#include <set>

#include "kernels/cuda/fft_plans.h"
#include "kernels/design/band_design.h"
#include "server/engine/gpu/startup.h"
#include "tests/cuda_sim/tests/simulated.h"
#include "tests/support/caller.h"

namespace spectrail::test {
namespace {

using Cost = Simulated;
using cuda_sim::Counters;
using testing::ElementsAre;

constexpr size_t kBudgetBytes = size_t{256} << 20;

AnalysisSpec unpadded(const std::string& feature, int n_fft, int hop, int n_mels = 8) {
  AnalysisSpec spec = make_spec({feature}, StftParams{{n_fft, n_fft, hop, Padding::kNone}, {}});
  spec.spectral.params.mel.band_count = n_mels;
  return spec;
}

// Counts the batches that `files` equal clips need.
template <class Work>
Counters count_batches(Backend& backend, int files, const Work& work, const Samples& input) {
  Neighbours clips;
  for (int i = 0; i < files; ++i) clips.add(work, input);
  cuda_sim::restart_counters();
  clips.run(backend);
  return cuda_sim::counters();
}

Counters count(Backend& backend, int files, int frames, const AnalysisSpec& spec) {
  return count_batches(backend, files, spec,
                       noise(spec.spectral.params.stft.framing.extent(frames), 1));
}

Counters count_inverse(Backend& backend, int files, int64_t frames, int n_fft, int hop) {
  return count_batches(backend, files, StftModel{StftParams{{n_fft, n_fft, hop}, {}}, kRateHz},
                       noise(frames * (n_fft + 2), 1));
}

std::array<int64_t, 5> calls(const Counters& counted) {
  return {counted.uploads, counted.launches, counted.ffts, counted.downloads, counted.waits};
}

TEST_F(Cost, LaunchesAndCopiesDoNotGrowWithTheNumberOfFiles) {
  const auto gpu = simulated_runtime().make_backend(0, {kBudgetBytes});
  AnalysisSpec floored = unpadded("mfcc", 32, 16);
  floored.spectral.params.log.top_db = 80;
  for (const int files : {1, 7, 100}) {
    EXPECT_THAT(calls(count(*gpu, files, 3, unpadded("stft", 32, 16))), ElementsAre(1, 2, 1, 1, 1));
    EXPECT_THAT(calls(count(*gpu, files, 3, unpadded("logmel", 32, 16))),
                ElementsAre(1, 2, 1, 1, 1));
    EXPECT_THAT(calls(count(*gpu, files, 3, unpadded("mfcc", 32, 16))), ElementsAre(1, 3, 1, 1, 1));
    EXPECT_THAT(calls(count(*gpu, files, 3, floored)), ElementsAre(1, 5, 1, 1, 1));
    EXPECT_THAT(calls(count(*gpu, files, 3, unpadded("logmel", 400, 160))),
                ElementsAre(1, 1, 0, 1, 1));
    EXPECT_THAT(calls(count_inverse(*gpu, files, 3, 32, 16)), ElementsAre(1, 5, 1, 1, 1));
  }
}

TEST_F(Cost, BandsOfOneSizeShareOneFftCallAcrossFiles) {
  const auto gpu = simulated_runtime().make_backend(0, {kBudgetBytes});
  // Six bands of four sizes, and the frames' own FFT.
  const BandsModel model{design_bands(example_bank(), kRateHz).layout};
  const AnalysisSpec spec = make_spec({"bands", "band-energy"}, example_bank());
  const int64_t block_floats = int64_t{2} * (32 + 32 + 32 + 64 + 128 + 256);
  for (const int files : {1, 9}) {
    EXPECT_THAT(calls(count_batches(*gpu, files, spec, noise(1000, 1))),
                ElementsAre(1, 9, 5, 1, 1));
    EXPECT_THAT(calls(count_batches(*gpu, files, model, noise(2 * block_floats, 1))),
                ElementsAre(1, 6, 5, 1, 1));
  }
}

TEST_F(Cost, FiltersAndAllRoundsOfGriffinLimTakeOneUploadAndOneDownload) {
  const auto gpu = simulated_runtime().make_backend(0, {kBudgetBytes});
  const Effect filter = FilterSpec{.keyframes = {{.taps = {1, 2}}}};
  const MagnitudeModel levels{unpadded("mel", 32, 8).spectral.resolve(kRateHz), {kMel, 4}};
  for (const int files : {1, 9}) {
    EXPECT_THAT(calls(count_batches(*gpu, files, filter, noise(1500, 1))),
                ElementsAre(1, 5, 2, 1, 1));
    EXPECT_THAT(calls(count_batches(*gpu, files, levels, Samples(80, 1))),
                ElementsAre(1, 3 + 5 * 5, 5 * 2, 1, 1));
  }
}

TEST_F(Cost, AChainOfManyFilesIsOneUploadOneWaitAndOneDownloadWithTheLaunchesOfOneFile) {
  const auto gpu = simulated_runtime().make_backend(0, {kBudgetBytes});
  const auto expect_one_batch = [&](const auto& work, const Samples& input) {
    const Counters one = count_batches(*gpu, 1, work, input);
    const Counters many = count_batches(*gpu, 3, work, input);
    EXPECT_THAT(calls(many), ElementsAre(1, one.launches, one.ffts, 1, 1));
    EXPECT_EQ(many.unpinned_uploads, 0) << "a table was uploaded again";
  };
  for (const std::string& feature : feature_names()) {
    if (feature == "waveform" || feature == "mask") continue;  // they have no stage
    SCOPED_TRACE(feature);
    AnalysisSpec spec = unpadded(feature, 64, 100);
    spec.partials.max_count = 4;
    spec.bands = example_bank();
    expect_one_batch(spec, noise(300, 1));
  }
  for (const bool by_inverse_fft : {false, true}) {
    expect_one_batch(SinesModel{.sample_rate_hz = kRateHz,
                                .hop = 16,
                                .slot_count = 1,
                                .rendering = {.by_inverse_fft = by_inverse_fft}},
                     Samples(8, 1));
  }
  for (const Effect stretch :
       {StretchSpec{.ratio = 2}, StretchSpec{.ratio = 2, .method = StretchMethod::kVocoder},
        StretchSpec{.semitones = 1, .formant_semitones = 0, .method = StretchMethod::kSola}})
    expect_one_batch(stretch, noise(200, 1));
}

TEST_F(Cost, TheFusedKernelMovesAtMostTwiceItsInputAndOutput) {
  const auto gpu = simulated_runtime().make_backend(0, {kBudgetBytes});
  for (const auto [n_fft, hop, bands] :
       {std::array{400, 160, 80}, {512, 160, 80}, {1024, 256, 80}, {2048, 512, 128}}) {
    const Counters counted = count(*gpu, 1, 200, unpadded("logmel", n_fft, hop, bands));
    const int64_t least_bytes = kFloatBytes * 200 * (hop + bands);
    EXPECT_GE(counted.device_traffic_bytes, least_bytes) << n_fft;
    EXPECT_LE(counted.device_traffic_bytes, 2 * least_bytes) << n_fft;
  }
}

TEST_F(Cost, OnlySamplesAndWantedRowsCrossTheBus) {
  const auto gpu = simulated_runtime().make_backend(0, {kBudgetBytes});
  const auto bytes = [](const Counters& counted) {
    return std::array{counted.uploaded_bytes, counted.downloaded_bytes};
  };
  // Four files of 100 frames. Uploads: 4 runs of 99 hops and a window, and where they lie.
  EXPECT_THAT(bytes(count(*gpu, 4, 100, unpadded("logmel", 400, 160, 80))),
              ElementsAre(260'576, 400 * 80 * 4));
  EXPECT_THAT(bytes(count(*gpu, 4, 100, unpadded("logmel", 2048, 512, 128))),
              ElementsAre(845'280, 400 * 128 * 4));
  EXPECT_THAT(bytes(count(*gpu, 4, 100, unpadded("stft", 2048, 512))),
              ElementsAre(845'280, 400 * 1025 * 8));
  EXPECT_THAT(bytes(count_inverse(*gpu, 4, 100, 2048, 512)),
              ElementsAre(3'282'848, 4 * (100 * 512 + 1536) * 4));
}

TEST_F(Cost, TheSteadyStateAllocatesAndPlansNothing) {
  const auto gpu = simulated_runtime().make_backend(0, {kBudgetBytes});
  const AnalysisSpec spec = unpadded("mfcc", 64, 32);
  int64_t plans_made = 0;
  for (const int frames : {256, 128, 64, 32, 16})
    plans_made += count(*gpu, 1, frames, spec).plans_made;
  EXPECT_EQ(plans_made, 5);
  Dice dice(1);
  for (int batch = 0; batch < 30; ++batch) {
    const Counters counted = count(*gpu, dice.between(1, 8), dice.between(1, 30), spec);
    EXPECT_EQ(counted.allocations + counted.plans_made, 0);
  }
}

TEST_F(Cost, ThePlanCacheIsBounded) {
  const auto gpu = simulated_runtime().make_backend(0, {kBudgetBytes});
  for (int n_fft = 2; n_fft < 140; ++n_fft) count(*gpu, 1, 1, unpadded("stft", n_fft, 1));
  EXPECT_EQ(cuda_sim::counters().live_plans, cuda::FftPlans::kCapacity);
}

TEST_F(Cost, BatchesAreInFlightTogetherOnEveryDevice) {
  cuda_sim::reset({.device_count = 2});
  constexpr int kLanes = 2 * engine::kBatchesInFlight;
  engine::Engine engine(1, engine::choose_gpus(engine::BackendChoice::kCuda, {}, core::log_nothing,
                                               simulated_runtime));
  EXPECT_EQ(engine.backend_names(), "cuda:0,cuda:1");

  // No batch may end until every stream has one queued.
  std::atomic<bool> all_busy = false;
  cuda_sim::before_each_wait([&] {
    if (eventually([&] { return all_busy || cuda_sim::counters().busy_streams == kLanes; }))
      all_busy = true;
  });
  std::deque<Caller> callers;
  for (int i = 0; i < kLanes; ++i) {
    callers.emplace_back(engine, pcm_request(unpadded("mel", 512, 16 + i)))
        .stream->write(to_bytes(noise(600, i)), true);
  }
  std::multiset<std::string> served;
  for (int i = 0; i < kLanes; ++i) {
    EXPECT_TRUE(same_to_rounding(
        callers[i].run(""),
        analyze(*make_cpu_backend(), unpadded("mel", 512, 16 + i), noise(600, i))));
    served.insert(callers[i].backends.at(0));
  }
  EXPECT_TRUE(all_busy);
  EXPECT_EQ(served.count("cuda:0"), engine::kBatchesInFlight);
  EXPECT_EQ(served.count("cuda:1"), engine::kBatchesInFlight);
}

}  // namespace
}  // namespace spectrail::test
