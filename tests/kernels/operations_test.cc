// What operations promise whatever the back end: parameters, warnings, streaming and atomic steps.
#include <functional>

#include "kernels/cpu/cpu_backend.h"
#include "tests/support/clips.h"
#include "tests/support/spy_backend.h"

namespace spectrail::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::array<int, 3> sizes(const SpectralSpec& spec, int source_rate_hz) {
  const Framing framing = spec.resolve(source_rate_hz).stft.framing;
  return {framing.n_fft, framing.window_length, framing.hop};
}

TEST(Presets, GiveTheirNamesakesSizesAndFrameCounts) {
  const auto check = [](Preset preset, int rate_hz, std::array<int, 3> expected, int frames) {
    const SpectralParams params = SpectralSpec(preset).resolve(44100);
    EXPECT_EQ(params.sample_rate_hz, rate_hz);
    EXPECT_EQ(sizes(SpectralSpec(preset), 44100), expected);
    EXPECT_EQ(params.stft.framing.frame_count(16000), frames);
  };
  check(Preset::kNone, 44100, {2048, 2048, 512}, 32);
  check(Preset::kLibrosa, 22050, {2048, 2048, 512}, 32);
  check(Preset::kTorchaudio, 16000, {400, 400, 200}, 81);
  check(Preset::kWhisper, 16000, {400, 400, 160}, 100);
  check(Preset::kKaldi, 16000, {512, 400, 160}, 98);
}

TEST(Presets, DeriveOpenSizesFromOverriddenOnes) {
  const auto with = [](Preset preset, Framing framing) {
    SpectralSpec spec(preset);
    spec.params.stft.framing.n_fft = framing.n_fft;
    spec.params.stft.framing.window_length = framing.window_length;
    spec.params.sample_rate_hz = 0;
    return sizes(spec, 8000);
  };
  EXPECT_THAT(with(Preset::kNone, {1024}), ElementsAre(1024, 1024, 256));
  EXPECT_THAT(with(Preset::kNone, {0, 3000}), ElementsAre(4096, 3000, 750));
  EXPECT_THAT(with(Preset::kLibrosa, {1024}), ElementsAre(1024, 1024, 512));
  EXPECT_THAT(with(Preset::kTorchaudio, {1024}), ElementsAre(1024, 1024, 512));
  EXPECT_THAT(with(Preset::kKaldi, {}), ElementsAre(256, 200, 80));
}

TEST(Presets, WithoutOneASymmetricWindowPeaksOnTheFramesCentre) {
  SpectralSpec spec;
  spec.params.stft = {{512, 401, 100}, {.symmetric = true}};
  EXPECT_EQ(spec.resolve(kRateHz).stft.framing.window_start(3) + 200, 300);
}

TEST(Parameters, ImpossibleOnesAreNamed) {
  const auto problem = [](const std::function<void(SpectralParams&)>& change) {
    AnalysisSpec spec = make_spec({"mfcc"}, Preset::kLibrosa);
    change(spec.spectral.params);
    return rejection([&] { spec.check(); });
  };
  EXPECT_THAT(problem([](auto& p) { p.stft.framing.n_fft = INT32_MAX; }),
              HasSubstr("n_fft must be"));
  EXPECT_THAT(problem([](auto& p) { p.stft.framing = {256, 400}; }),
              HasSubstr("must not exceed n_fft"));
  EXPECT_THAT(problem([](auto& p) { p.stft.framing.hop = -1; }), HasSubstr("hop must be"));
  EXPECT_THAT(problem([](auto& p) { p.sample_rate_hz = -5; }), HasSubstr("sample_rate_hz"));
  EXPECT_THAT(problem([](auto& p) { p.mel.band_count = 0; }), HasSubstr("n_mels must be"));
  EXPECT_THAT(problem([](auto& p) { p.mel.min_hz = NAN; }), HasSubstr("f_min_hz must be"));
  EXPECT_THAT(problem([](auto& p) { p.mel.min_hz = 12000; }),
              HasSubstr("below their f_max (11025"));
  EXPECT_THAT(problem([](auto& p) { p.log.min_input = 0; }), HasSubstr("min_input"));
  EXPECT_THAT(problem([](auto& p) { p.mfcc.term_count = 129; }), HasSubstr("n_mfcc must be"));
  EXPECT_THAT(problem([](auto& p) { p.mfcc.use_energy = true; }), HasSubstr("use_energy"));
  EXPECT_THAT(rejection([] { make_spec({"logmell"}).check(); }),
              HasSubstr("unknown feature \"logmell\""));
  EXPECT_THAT(rejection([] { make_spec({}).check(); }), HasSubstr("no features"));
}

TEST(Parameters, SamplesMustBeAtThePresetsRate) {
  Results results;
  const AnalysisSpec spec = make_spec({"mel"}, Preset::kWhisper);
  EXPECT_THAT(rejection([&] { make_analysis_operations(spec, 44100, {}, results); }),
              HasSubstr("resampled to 16000 Hz"));
}

TEST(Spectral, EmptyMelBandsAreNamed) {
  const auto backend = make_cpu_backend();
  const Output output = analyze(*backend, make_spec({"mel"}, Preset::kTorchaudio), noise(100, 1));
  EXPECT_THAT(output.report.warnings,
              ElementsAre(HasSubstr("empty mel bands (counted from 0): 0, 3, 6, 13;")));
  for (size_t band = 0; band < 128; ++band) {
    EXPECT_EQ(output.arrays.at("mel").at(band) == 0,
              band == 0 || band == 3 || band == 6 || band == 13);
  }
  EXPECT_TRUE(analyze(*backend, make_spec({"stft"}, Preset::kTorchaudio), noise(100, 1))
                  .report.warnings.empty());
}

TEST(Spectral, AFrameComesAsSoonAsItsWindowIsFull) {
  const auto backend = make_cpu_backend();
  Results results;
  const Operations operations = make_analysis_operations(
      make_spec({"mel"}, StftParams{{512, 400, 160}, {}}), kRateHz, {}, results);
  for (int count = 1; count <= 1000; ++count) {
    operations[0]->push(Samples(1));
    run_steps(*operations[0], *backend);
    ASSERT_EQ(std::ssize(results.blocks), count < 200 ? 0 : 1 + (count - 200) / 160);
  }
}

TEST(Spectral, FeaturesAskedTogetherShareOneTransformAndEqualThoseAskedAlone) {
  const Samples clip = noise(3000, 1);
  SpyBackend backend;
  const Output together = analyze(backend, make_spec(kAllSpectral, Preset::kTorchaudio), clip);
  EXPECT_EQ(backend.analyzed_frames, 16);
  for (const std::string& name : kAllSpectral) {
    EXPECT_TRUE(
        same_bits(analyze(backend, make_spec({name}, Preset::kTorchaudio), clip).arrays.at(name),
                  together.arrays.at(name)));
  }
}

TEST(Steps, OneThatFailsChangesNothingAndRunsAgainElsewhere) {
  const auto cpu = make_cpu_backend();
  SpyBackend broken;
  broken.before_batch = [](const Seen&) { throw Error(Fault::kInternal, "lost"); };
  const AnalysisSpec spec = make_spec(kAllSpectral, Preset::kWhisper);
  const Samples clip = noise(9000, 1);

  Results results;
  const Operations operations = make_analysis_operations(spec, kRateHz, {}, results);
  operations[0]->push(clip);
  operations[0]->finish();
  while (const std::optional<Step> step = operations[0]->next_step(1)) {
    EXPECT_THROW(run_batch(broken, {&step->operation, 1}), Error);
    run_batch(*cpu, {&step->operation, 1});
  }
  EXPECT_TRUE(same_bits(gather(results), analyze(*cpu, spec, clip)));
}

}  // namespace
}  // namespace spectrail::test
