// Features against the naive reference and closed forms.
#include "kernels/ops/spectral/plans.h"
#include "tests/support/clips.h"
#include "tests/support/each_backend.h"
#include "tests/support/reference.h"

namespace spectrail::test {
namespace {

using reference::flatten;
using testing::ElementsAre;
using testing::HasSubstr;

// For noise, whose bands all lie near the frame's peak. Log errors are in units of a decibel.
void expect_reference_features(Backend& backend, const AnalysisSpec& spec, const Samples& clip) {
  const SpectralParams params = spec.spectral.resolve(kRateHz);
  const reference::Features expected = reference::features(clip, params);
  const Output output = analyze(backend, spec, clip);
  const double decibel = params.log.scale == LogScale::kDecibel   ? 1
                         : params.log.scale == LogScale::kNatural ? 0.23
                                                                  : 0.025;
  EXPECT_LT(error_db(output.arrays.at("stft"), flatten(reference::stft(clip, params.stft))), -125);
  EXPECT_LT(error_db(output.arrays.at("spectrogram"), flatten(expected.spectrogram)), -120);
  EXPECT_LT(error_db(output.arrays.at("mel"), flatten(expected.mel)), -120);
  EXPECT_LT(max_difference(output.arrays.at("logmel"), flatten(expected.log_mel)), 2e-3 * decibel);
  EXPECT_LT(max_difference(output.arrays.at("mfcc"), flatten(expected.mfcc)), 2e-3 * decibel);
}

TEST_P(EachBackend, StftIsRightAtEverySmallSizeAndAtAwkwardLargeOnes) {
  std::vector<int> sizes{121, 169, 257, 400, 441, 512, 1001, 1009, 1102, 2048, 2310, 4096};
  for (int size = 1; size <= 70; ++size) sizes.push_back(size);
  for (const int size : sizes) {
    const StftParams stft{{size, size, size / 2 + 1}, {"hamming"}};
    const Samples clip = noise(size + 5, size);
    const Output output = analyze(backend(), make_spec({"stft"}, stft), clip);
    const double bound_db = 20 * std::log10(on_cpu() ? 3e-7 : 1e-6);
    EXPECT_LT(error_db(output.arrays.at("stft"), flatten(reference::stft(clip, stft))), bound_db)
        << "n_fft " << size;
  }
}

TEST_P(EachBackend, StftIsRightForAnyFraming) {
  for (uint32_t seed = 0; seed < 150; ++seed) {
    Dice dice(seed);
    const StftParams stft = random_stft(dice, 48);
    const Samples clip = noise(dice.between(1, dice.flip() ? 12 : 300), seed);
    const Output output = analyze(backend(), make_spec({"stft"}, stft), clip);
    EXPECT_LT(error_db(output.arrays.at("stft"), flatten(reference::stft(clip, stft))), -125)
        << "seed " << seed;
  }
}

TEST_P(EachBackend, PresetsMatchTheReference) {
  for (const Preset preset :
       {Preset::kNone, Preset::kLibrosa, Preset::kTorchaudio, Preset::kWhisper, Preset::kKaldi}) {
    SCOPED_TRACE(static_cast<int>(preset));
    Samples clip = noise(2500, 1);
    clip.resize(5000);  // silence, so that the floors bite
    expect_reference_features(backend(), make_spec(kAllSpectral, preset), clip);
  }
}

TEST_P(EachBackend, OptionsMatchTheReference) {
  for (uint32_t seed = 0; seed < 24; ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    AnalysisSpec spec = make_spec(kAllSpectral);
    SpectralParams& params = spec.spectral.params;
    params.stft.framing = {dice.between(150, 200), dice.between(100, 150), 70};
    params.stft.framing.zero_phase = dice.flip();
    params.conditioning = {dice.flip() ? 1.0F : 100.0F, dice.flip(), dice.flip() ? 0.5F : 0.0F};
    params.magnitude = dice.flip();
    params.mel = {dice.between(1, 13), 100.0 * dice.between(0, 3), 1000.0 * dice.between(-2, 9),
                  static_cast<MelScale>(dice.between(0, 2)), dice.flip()};
    params.log = {static_cast<LogScale>(dice.between(0, 3)), 1e-5, dice.flip() ? 0.0 : 6.0};
    params.mfcc = {dice.between(1, params.mel.band_count), dice.flip() ? 0.0 : 4.0};
    if (dice.flip()) params.mfcc.top_db = dice.flip() ? 0 : 3;
    params.mfcc.use_energy = params.mfcc_top_db() == 0 && dice.flip();
    expect_reference_features(backend(), spec, noise(1300, seed));
  }
}

// A GPU has one kernel for these. Their frames span several of its blocks, and end within one.
TEST_P(EachBackend, OptionsMatchTheReferenceAtTheCommonSizes) {
  for (uint32_t seed = 0; seed < 16; ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const int n_fft = std::array{400, 512, 1024, 2048}[seed % 4];
    AnalysisSpec spec = make_spec(kAllSpectral);
    SpectralParams& params = spec.spectral.params;
    params.stft.framing = {n_fft, seed < 4 ? n_fft : dice.between(n_fft / 2, n_fft), 101};
    params.stft.framing.zero_phase = dice.flip();
    params.conditioning = {1, dice.flip(), dice.flip() ? 0.5F : 0.0F};
    params.magnitude = dice.flip();
    params.mel.band_count = dice.between(20, n_fft / 12 + 7);
    params.log.top_db = dice.flip() ? 0 : 6;
    params.mfcc.use_energy = params.mfcc_top_db() == 0 && dice.flip();
    expect_reference_features(backend(), spec, noise(n_fft > 512 ? 440 : 1100, seed));
  }
}

TEST_P(EachBackend, ZeroPhaseMakesACentredImpulseRealAndFlat) {
  for (const int window_length : {31, 32}) {
    AnalysisSpec spec = make_spec({"stft"});
    spec.spectral.params.stft = {
        {.n_fft = 64, .window_length = window_length, .hop = 40, .zero_phase = true},
        {.symmetric = window_length % 2 == 1}};
    Samples clip(100);
    clip[40] = 1;
    const Samples stft = analyze(backend(), spec, clip).arrays.at("stft");
    for (size_t i = 66; i < 132; ++i) EXPECT_NEAR(stft.at(i), i % 2 == 0 ? 1 : 0, 1e-6) << i;
  }
}

TEST_P(EachBackend, LogarithmKeepsItsErrorBoundOverTheWholeRange) {
  AnalysisSpec spec = make_spec({"mel", "logmel"}, StftParams{{16, 16, 16}, {}});
  spec.spectral.params.mel.band_count = 3;
  spec.spectral.params.log = {LogScale::kNatural, 1e-37};
  Samples clip = noise(32000, 1);
  for (double n = 0; float& x : clip) x *= static_cast<float>(std::pow(10, -15 + n++ / 1300));
  const Output output = analyze(backend(), spec, clip);
  const Samples& mel = output.arrays.at("mel");
  ASSERT_EQ(mel.size(), 3 * 2001);
  for (size_t i = 0; i < mel.size(); ++i) {
    const double expected = std::log(std::max(double{mel[i]}, 1e-37));
    ASSERT_NEAR(output.arrays.at("logmel")[i], expected, 1e-7 + 1.2e-7 * std::abs(expected));
  }
}

TEST_P(EachBackend, FourSamplesHaveADefinedResult) {
  const Samples clip{0.5F, -0.25F, 0.125F, 0.3F};
  for (const Preset preset : {Preset::kNone, Preset::kLibrosa, Preset::kTorchaudio}) {
    const AnalysisSpec spec = make_spec({"mel"}, preset);
    const Samples mel = analyze(backend(), spec, clip).arrays.at("mel");
    EXPECT_EQ(mel.size(), 128);
    EXPECT_LT(error_db(mel, flatten(reference::features(clip, spec.spectral.resolve(kRateHz)).mel)),
              -120);
  }
  for (const Preset preset : {Preset::kWhisper, Preset::kKaldi}) {
    const Output output = analyze(backend(), make_spec({"logmel"}, preset), clip);
    EXPECT_TRUE(output.arrays.at("logmel").empty());
    EXPECT_THAT(output.report.warnings,
                ElementsAre(HasSubstr("no frames: the clip has 4 samples")));
  }
}

TEST_P(EachBackend, ABatchMayHaveMoreRowsThanAGridHasInYOrZ) {
  constexpr int64_t kRows = 65'600;
  const Samples clip = noise(kRows + 1, 1);
  Neighbours alone;
  alone.add(make_spec({"stft"}, StftParams{{2, 2, 1, Padding::kNone}, {"rectangular"}}), clip);
  run_batch(backend(), alone.next_batch());
  Samples expected;
  for (int64_t n = 0; n < kRows; ++n) {
    expected.insert(expected.end(), {clip[n] + clip[n + 1], 0, clip[n] - clip[n + 1], 0});
  }
  EXPECT_LT(max_difference(alone.output(0).arrays.at("stft"), expected), 3e-7);
}

TEST_P(EachBackend, TheLargestSizesFindATone) {
  for (const int n_fft : {kMaxFftSize, 17 * 17 * 19 * 23}) {
    const StftParams stft{{n_fft, n_fft, n_fft, Padding::kNone}, {"rectangular"}};
    const Samples clip = tone(n_fft, 54321.0 / n_fft, 1);
    Samples expected(2 * static_cast<size_t>(stft.framing.bin_count()));
    expected[2 * 54321 + 1] = static_cast<float>(-n_fft) / 2;
    EXPECT_LT(
        error_db(analyze(backend(), make_spec({"stft"}, stft), clip).arrays.at("stft"), expected),
        -120);
  }
}

}  // namespace
}  // namespace spectrail::test
