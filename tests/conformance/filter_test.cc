// Responses and band gains, fixed and time-varying.
#include "tests/support/each_backend.h"
#include "tests/support/filter_reference.h"

namespace spectrail::test {
namespace {

using reference::Signal;
using testing::ElementsAre;
using testing::HasSubstr;

Samples filtered(Backend& backend, const Effect& effect, const Samples& clip,
                 Feeding feeding = {}) {
  return transform(backend, effect, clip, feeding).arrays.at("waveform");
}

// Three filters: a slow fade, and then a jump.
FilterSpec changing_filter(FilterMethod method) {
  FilterSpec spec{
      .keyframes = {{0.01, {}, noise(9, 1)}, {0.07, {}, noise(5, 2)}, {0.07, {}, noise(12, 3)}},
      .method = method,
      .delay = 3};
  spec.stft.params.stft = {{.n_fft = 24, .window_length = 20, .hop = 2}, {}};
  return spec;
}

double weight_of(const FilterSpec& spec, size_t key, int64_t sample) {
  std::vector<double> times_s(spec.keyframes.size());
  std::ranges::transform(spec.keyframes, times_s.begin(), &ResponseKeyframe::time_s);
  return reference::keyframe_weight(times_s, key, kRateHz, sample);
}

// The cross-faded taps' transform.
std::complex<double> response_at(const FilterSpec& spec, int64_t sample, int bin) {
  std::complex<double> sum = 0;
  for (size_t key = 0; key < spec.keyframes.size(); ++key) {
    const double weight = weight_of(spec, key, sample);
    for (double time = -spec.delay; const float tap : spec.keyframes[key].taps) {
      sum += weight * tap * std::polar(1.0, -2 * std::numbers::pi * bin * time++ / 24);
    }
  }
  return sum;
}

std::vector<double> convolve_directly(const FilterSpec& spec, const Samples& clip, int64_t length) {
  std::vector<double> sums(length);
  for (size_t key = 0; key < spec.keyframes.size(); ++key) {
    Signal faded = reference::to_signal(clip);
    for (int64_t n = 0; auto& sample : faded) sample *= weight_of(spec, key, n++);
    const Signal taps = reference::to_signal(spec.keyframes[key].taps);
    for (int64_t n = 0; n < length; ++n) {
      sums[n] += reference::convolve_at(faded, taps, spec.delay, n).real();
    }
  }
  return sums;
}

TEST_P(EachBackend, OverlapAddIsExactConvolution) {
  for (uint32_t seed = 0; seed < 16; ++seed) {
    Dice dice(seed);
    const int taps = seed == 0 ? 1 : dice.between(2, dice.flip() ? 40 : 900);
    const FilterSpec spec{.keyframes = {{.taps = noise(taps, seed + 99)}},
                          .delay = dice.flip() ? 0 : dice.between(0, taps - 1),
                          .keep_tail = dice.flip()};
    const Samples clip = noise(dice.between(1, dice.flip() ? 30 : 3000), seed);
    const int64_t length = std::ssize(clip) + (spec.keep_tail ? taps - 1 - spec.delay : 0);
    EXPECT_LT(error_db(filtered(backend(), spec, clip), convolve_directly(spec, clip, length)),
              -120)
        << seed;
  }
}

TEST_P(EachBackend, UnderOverlapAddEachSampleRingsThroughTheFilterOfItsTime) {
  const FilterSpec spec = changing_filter(FilterMethod::kOverlapAdd);
  const Samples clip = noise(3500, 4);
  EXPECT_LT(error_db(filtered(backend(), spec, clip), convolve_directly(spec, clip, 3500)), -120);
}

TEST_P(EachBackend, TheSummationFilterIsTheFilterBankSum) {
  FilterSpec spec = changing_filter(FilterMethod::kSummation);
  const Samples clip = noise(1300, 4);
  for (const StftParams& stft : {spec.stft.params.stft,
                                 {{24, 13, 1}, {"hamming", {}, true}},
                                 {{24, 96, 1}, {.portnoff = true}}}) {
    spec.stft.params.stft = stft;
    const std::vector<double> expected = reference::filter_bank_sum(
        clip, make_window(stft), 24, [&](int64_t n, int k) { return response_at(spec, n, k); });
    EXPECT_LT(error_db(filtered(backend(), spec, clip), expected), -120)
        << stft.framing.window_length;
  }
}

TEST_P(EachBackend, TheLeastSquaresFilterInvertsTheEditedStft) {
  FilterSpec spec = changing_filter(FilterMethod::kLeastSquares);
  const StftParams& stft = spec.stft.params.stft;
  const Samples clip = noise(1300, 4);
  std::vector<reference::Spectrum> frames = reference::stft(clip, stft);
  for (int64_t f = 0; f < std::ssize(frames); ++f) {
    for (int k = 0; auto& bin : frames[f]) bin *= response_at(spec, 2 * f, k++);
  }
  const Output output = transform(backend(), spec, clip);
  EXPECT_LT(error_db(output.arrays.at("waveform"), reference::inverse_stft(frames, stft, 1300)),
            -120);
  EXPECT_TRUE(output.report.warnings.empty());

  spec.stft.params.stft.framing.hop = 5;
  EXPECT_THAT(transform(backend(), spec, clip).report.warnings,
              ElementsAre(HasSubstr("a hop of 5 is too large to be safe under modification")));
}

TEST_P(EachBackend, ACurveScalesATonesLevelAndKeepsItsPhase) {
  for (const FilterMethod method :
       {FilterMethod::kOverlapAdd, FilterMethod::kSummation, FilterMethod::kLeastSquares}) {
    FilterSpec spec{.keyframes = {{.curve = {{1000, 6}, {5000, -18}}}}, .method = method};
    spec.stft.params.stft.framing.n_fft = 256;
    for (const auto& [hz, gain_db] : {std::pair(400.0, 6.0), {3000, -6}, {7000, -18}}) {
      const Samples output = filtered(backend(), spec, tone(800, hz / kRateHz));
      const Samples expected = tone(800, hz / kRateHz, 0.5 * std::pow(10, gain_db / 20));
      EXPECT_LT(
          error_db(std::span(output).subspan(256, 288), std::span(expected).subspan(256, 288)), -60)
          << hz;
    }
  }
}

TEST_P(EachBackend, BandGainsGiveTheSumOfTheFullRateBands) {
  const BandSpec spec{
      .mode = BandMode::kFullRate,
      .keyframes = {{0.01, {1000, 3000}, {6, -INFINITY, 0}}, {0.08, {2000, 6000}, {-12, 3, -3}}}};
  const Samples clip = noise(2500, 1);
  std::vector<double> expected(clip.size());
  for (const Signal& band :
       reference::band_signals(reference::to_signal(clip), spec, design_bands(spec, kRateHz))) {
    for (size_t n = 0; n < band.size(); ++n) expected[n] += band[n].real();
  }
  EXPECT_LT(error_db(filtered(backend(), spec, clip), expected), -120);
  EXPECT_LT(error_db(filtered(backend(), example_bank({}, false), clip), clip), -120);
}

TEST_P(EachBackend, FiltersGiveTheSameAnswerForAnyChunkingNeighboursAndChannels) {
  const std::vector<Samples> clips{noise(1400, 1), noise(1400, 2), noise(3, 3)};
  for (const FilterMethod method :
       {FilterMethod::kOverlapAdd, FilterMethod::kSummation, FilterMethod::kLeastSquares}) {
    const Effect effect = changing_filter(method);
    Neighbours neighbours;
    for (const Samples& clip : clips) neighbours.add(effect, clip);
    EXPECT_GE(neighbours.run(backend()), 3);
    std::vector<Samples> alone(clips.size());
    for (size_t i = 0; i < clips.size(); ++i) {
      alone[i] = filtered(backend(), effect, clips[i]);
      EXPECT_TRUE(same(neighbours.output(i).arrays.at("waveform"), alone[i]));
    }
    EXPECT_TRUE(same(filtered(backend(), effect, merge_channels({clips[0], clips[1]}), {122, {2}}),
                     merge_channels({alone[0], alone[1]})));
    EXPECT_TRUE(filtered(backend(), effect, {}).empty());
  }
}

}  // namespace
}  // namespace spectrail::test
