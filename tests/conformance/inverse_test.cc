// The inverse STFT.
#include "tests/support/clips.h"
#include "tests/support/each_backend.h"
#include "tests/support/reference.h"

namespace spectrail::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

Output round_trip(Backend& backend, const AnalysisSpec& spec, const Samples& clip,
                  Channels channels = {}) {
  const Output analysis = analyze(backend, spec, clip, {.channels = channels});
  return synthesize(backend, analysis.report.stft_model.value_or(StftModel()),
                    analysis.arrays.at("stft"));
}

TEST_P(EachBackend, RoundTripIsUnderMinus120DbWithTheOriginalLength) {
  const Samples clip = noise(5119, 1);
  const std::vector<StftParams> settings{
      {{4096, 4096, 1024}, {}},
      {{400, 400, 160, Padding::kReflect}, {}},
      {{1009, 1009, 252}, {"blackman-harris"}},
      {{441, 300, 77, Padding::kReflect, Alignment::kCenter, true}, {"kaiser", 8.0, true}},
      {{512, 401, 100, Padding::kZeros, Alignment::kStart}, {"hamming"}},
      {{16, 16, 1}, {}},
      {{8, 5, 2}, {.samples = {0.2F, -1, 3, 0.5F, 1}}},
  };
  for (const StftParams& stft : settings) {
    const Output output = round_trip(backend(), make_spec({"stft"}, stft), clip);
    EXPECT_EQ(output.arrays.at("waveform").size(), 5119);
    EXPECT_LT(error_db(output.arrays.at("waveform"), clip), -120) << stft.framing.n_fft;
    EXPECT_TRUE(output.report.warnings.empty());
  }
}

TEST_P(EachBackend, RoundTripKeepsChannelsAndFourSampleClips) {
  for (const int length : {4, 3000}) {
    const Samples clip = merge_channels({noise(length, 1), tone(length, 0.01), noise(length, 2)});
    const Output output = round_trip(backend(), make_spec({"stft"}), clip, {3, true});
    EXPECT_LT(error_db(output.arrays.at("waveform"), clip), -120);
  }
}

TEST_P(EachBackend, WithoutCentringHannRebuildsWhatItCoversAndReportsTheRest) {
  const Samples clip = noise(1000, 1);
  const Output output = round_trip(
      backend(), make_spec({"stft"}, StftParams{{256, 256, 64, Padding::kNone}, {}}), clip);
  const Samples& rebuilt = output.arrays.at("waveform");
  ASSERT_EQ(rebuilt.size(), 1000);

  // The window is zero at sample 0, and the last whole frame ends at 11 * 64 + 256.
  EXPECT_THAT(output.report.uncovered, ElementsAre(SampleRange{0, 1}, SampleRange{960, 1000}));
  EXPECT_EQ(output.report.uncovered_count, 41);
  EXPECT_THAT(output.report.warnings, ElementsAre(HasSubstr("[0, 1), [960, 1000)")));
  EXPECT_EQ(rebuilt[0], 0);
  EXPECT_THAT(Samples(rebuilt.begin() + 960, rebuilt.end()), testing::Each(0));
  EXPECT_LT(error_db(std::span(rebuilt).subspan(64, 832), std::span(clip).subspan(64, 832)), -120);
  for (int n = 1; n < 960; ++n) {
    // Where one window's skirt is all there is, dividing by it magnifies the rounding.
    const double window =
        std::pow(std::sin(std::numbers::pi * std::min({n, 960 - n, 128}) / 256), 2);
    EXPECT_NEAR(rebuilt[n], clip[n], 3e-7 / window) << n;
  }
}

TEST_P(EachBackend, InverseOfAnEditedStftIsTheLeastSquaresOne) {
  for (uint32_t seed = 0; seed < 150; ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const StftParams stft = random_stft(dice, 48);
    const int length = dice.between(1, 300);
    // No signal has this STFT, and even its bins at 0 Hz are complex.
    std::vector<reference::Spectrum> frames = reference::stft(Samples(length), stft);
    for (reference::Spectrum& frame : frames) {
      for (auto& bin : frame) bin = {dice.between(-99, 99) / 8.0, dice.between(-99, 99) / 8.0};
    }
    std::vector<double> expected = reference::inverse_stft(frames, stft, length);
    const int64_t uncovered =
        std::ranges::count_if(expected, [](double x) { return std::isnan(x); });
    std::ranges::replace_if(expected, [](double x) { return std::isnan(x); }, 0);

    const std::vector<double> values = reference::flatten(frames);
    const Output output =
        synthesize(backend(), {stft, kRateHz, {}, length}, Samples(values.begin(), values.end()));
    EXPECT_LT(error_db(output.arrays.at("waveform"), expected), -115);
    EXPECT_EQ(output.report.uncovered_count, uncovered);
  }
}

TEST_P(EachBackend, WithoutALengthTheFramesDecide) {
  const StftParams stft{{64, 64, 16}, {}};
  const Samples clip = noise(170, 1);
  const Samples frames = analyze(backend(), make_spec({"stft"}, stft), clip).arrays.at("stft");
  const Output output = synthesize(backend(), {stft, kRateHz}, frames);
  EXPECT_LT(error_db(output.arrays.at("waveform"), std::span(clip).first(160)), -120);

  EXPECT_THAT(rejection([&] { synthesize(backend(), {stft, kRateHz, {}, 100}, frames); }),
              HasSubstr("takes 7 frames, but the STFT has more"));
  EXPECT_THAT(
      rejection([&] { synthesize(backend(), {stft, kRateHz, {}, int64_t{1} << 50}, frames); }),
      HasSubstr("but the STFT has 11"));
  EXPECT_THAT(rejection([&] { synthesize(backend(), {stft, kRateHz}, {}); }),
              HasSubstr("no frames"));
}

}  // namespace
}  // namespace spectrail::test
