// Peaks, tracks, and the sound of sines, noise and transients.
#include "kernels/cpu/cpu_backend.h"
#include "tests/support/each_backend.h"
#include "tests/support/reference.h"

namespace spectrail::test {
namespace {

using testing::ElementsAre;

constexpr double kTurn = 2 * std::numbers::pi;
constexpr int kHop = 64;

struct Chirp {
  double phase_at(double time_s) const {
    return phase + kTurn * time_s * (hz + hz_per_s * time_s / 2);
  }

  double hz;
  double amplitude = 0.25;
  double phase = 0;
  double hz_per_s = 0;
  int64_t begin = 0;
  int64_t end = INT64_MAX;
};

Samples play(const std::vector<Chirp>& chirps, int64_t count) {
  std::vector<double> sums(count);
  for (const Chirp& chirp : chirps) {
    for (int64_t n = chirp.begin; n < std::min(count, chirp.end); ++n) {
      sums[n] += chirp.amplitude * std::cos(chirp.phase_at(static_cast<double>(n) / kRateHz));
    }
  }
  return {sums.begin(), sums.end()};
}

AnalysisSpec partial_spec(const std::string& feature, int slots, int hop = kHop) {
  AnalysisSpec spec = make_spec({feature});
  spec.spectral.params.stft.framing.hop = hop;
  spec.partials.max_count = slots;
  return spec;
}

Samples resynthesize(Backend& backend, const Output& output, const Rendering& rendering = {},
                     size_t blocks_per_push = 1 << 20) {
  SinesModel model = output.report.sines_models.at(0);
  model.rendering = rendering;
  return synthesize(backend, model, output, blocks_per_push);
}

// A model that holds the chirps exactly, each in a slot.
Output write_down(const std::vector<Chirp>& chirps, int hop, int64_t count) {
  Output output;
  output.report.sines_models = {
      {SinesKind::kSines, kRateHz, hop, static_cast<int>(chirps.size()), {}, count}};
  for (int64_t n = 0; n <= count; n += hop) {
    const double time_s = static_cast<double>(n) / kRateHz;
    for (const Chirp& chirp : chirps) {
      const auto add = [&](const std::string& field, double value) {
        output.arrays["sines." + field].push_back(static_cast<float>(value));
      };
      add("track", 1);
      add("frequency", chirp.hz + chirp.hz_per_s * time_s);
      add("amplitude", chirp.amplitude);
      add("phase", std::remainder(chirp.phase_at(time_s), kTurn));
    }
  }
  return output;
}

double power_of(std::span<const float> samples) {
  double sum = 0;
  for (const double sample : samples) sum += sample * sample;
  return sum / static_cast<double>(samples.size());
}

TEST_P(EachBackend, ASteadySinusoidIsMeasuredToAHundredthOfAHertzAndOfADecibel) {
  for (uint32_t seed = 0; seed < 6; ++seed) {
    Dice dice(seed);
    const Chirp tone{dice.between(20'000, 700'000) / 100.0, dice.between(1, 900) / 1000.0,
                     dice.between(-3, 3) * 1.0};
    const Output output = analyze(backend(), partial_spec("peaks", 1, 1000), play({tone}, 4000));
    EXPECT_NEAR(output.arrays.at("peaks.frequency")[2], tone.hz, 0.01);
    EXPECT_NEAR(20 * std::log10(output.arrays.at("peaks.amplitude")[2] / tone.amplitude), 0, 0.01);
    const double phase = output.arrays.at("peaks.phase")[2];
    EXPECT_NEAR(std::remainder(phase - tone.phase_at(2000.0 / kRateHz), kTurn), 0, 1e-3);
  }
}

TEST_P(EachBackend, AChirpletsRateIsFoundToOnePercent) {
  AnalysisSpec spec = partial_spec("peaks", 1, 1000);
  spec.partials.chirp = true;
  for (const double hz_per_s : {-9000.0, -700.0, 150.0, 2500.0, 12000.0}) {
    const Chirp chirp{3456.7, 0.5, 1, hz_per_s};
    const Output output = analyze(backend(), spec, play({chirp}, 4000));
    EXPECT_NEAR(output.arrays.at("peaks.chirp_rate")[2] / hz_per_s, 1, 0.01);
    EXPECT_NEAR(output.arrays.at("peaks.frequency")[2], chirp.hz + hz_per_s / 8, 0.1);
    EXPECT_NEAR(output.arrays.at("peaks.amplitude")[2], 0.5, 0.002);
    EXPECT_NEAR(std::remainder(output.arrays.at("peaks.phase")[2] - chirp.phase_at(0.125), kTurn),
                0, 0.01);
  }
}

// Of the `count` highest local maxima, in rising order.
std::vector<double> parabola_tops_in_bins(const reference::Spectrum& bins, size_t count) {
  std::map<double, double, std::greater<>> by_height;
  for (size_t k = 1; k + 1 < bins.size(); ++k) {
    const double below = std::log(std::abs(bins[k - 1] / bins[k]));
    const double above = std::log(std::abs(bins[k + 1] / bins[k]));
    if (below >= 0 || above > 0) continue;
    by_height[std::abs(bins[k])] = static_cast<double>(k) + (below - above) / (2 * (below + above));
  }
  std::vector<double> tops;
  for (const auto& entry : by_height) {
    if (tops.size() < count) tops.push_back(entry.second);
  }
  std::ranges::sort(tops);
  return tops;
}

TEST_P(EachBackend, PeaksAreTheParabolasOnTheHighestMaxima) {
  for (const auto& [length, n_fft, slots] :
       {std::array{64, 64, 3}, {101, 256, 40}, {150, 202, 17}}) {
    AnalysisSpec spec = partial_spec("peaks", slots, 77);
    spec.partials.window = {"hamming"};
    spec.partials.window_length = length;
    spec.partials.n_fft = n_fft;
    spec.partials.min_hz = static_cast<double>(kRateHz) / n_fft;
    const Samples clip = noise(300, length);
    const Samples found = analyze(backend(), spec, clip).arrays.at("peaks.frequency");
    const StftParams stft{{n_fft, length, 77, Padding::kZeros, Alignment::kCenter},
                          {.name = "hamming", .symmetric = length % 2 == 1}};
    std::vector<double> expected;
    for (const reference::Spectrum& bins : reference::stft(clip, stft)) {
      std::vector<double> tops = parabola_tops_in_bins(bins, slots);
      tops.resize(slots);
      for (const double top : tops) expected.push_back(top * kRateHz / n_fft);
    }
    EXPECT_LT(max_difference(found, expected), 0.05) << length;
  }
}

TEST_P(EachBackend, MaskedPeaksAreDroppedAndPreemphasisFavoursHighOnes) {
  const Samples clip = play({{1000, 0.5}, {1100, 0.003}, {4000, 0.2}}, 3000);
  const auto middle_row = [&](const AnalysisSpec& spec) {
    Samples row = analyze(backend(), spec, clip).arrays.at("peaks.frequency");
    row = {row.begin() + spec.partials.max_count,
           row.begin() + int64_t{2} * spec.partials.max_count};
    for (float& hz : row) hz = std::round(hz);
    return row;
  };
  AnalysisSpec spec = partial_spec("peaks", 3, 1500);
  spec.partials.window_length = 2048;
  EXPECT_THAT(middle_row(spec), ElementsAre(1000, 1100, 4000));
  spec.partials.reject_masked = true;
  EXPECT_THAT(middle_row(spec), ElementsAre(1000, 4000, 0));
  spec.partials.max_count = 1;
  EXPECT_THAT(middle_row(spec), ElementsAre(1000));
  spec.partials.preemphasis = 0.97;
  EXPECT_THAT(middle_row(spec), ElementsAre(4000));
}

// Of each track in turn: its mean frequency to 100 Hz, and its first and last sample to 400.
std::vector<std::array<int64_t, 3>> list_tracks(const Output& output) {
  const Samples& numbers = output.arrays.at("sines.track");
  const int64_t slots = output.report.sines_models[0].slot_count;
  std::map<float, std::vector<int64_t>> places;
  for (int64_t i = 0; i < std::ssize(numbers); ++i) {
    if (numbers[i] != 0) places[numbers[i]].push_back(i);
  }
  std::vector<std::array<int64_t, 3>> tracks;
  for (const auto& [number, at] : places) {
    EXPECT_EQ(at.back() - at.front(), (std::ssize(at) - 1) * slots) << "a hole in " << number;
    const auto rounded = [&](int64_t place) { return (place / slots * kHop + 200) / 400 * 400; };
    const float hz = output.arrays.at("sines.frequency")[at[at.size() / 2]];
    tracks.push_back({std::lround(hz / 100) * 100, rounded(at.front()), rounded(at.back())});
  }
  return tracks;
}

TEST_P(EachBackend, TracksAreBornAndDieAndBridgeGapsAndTheShortAreDropped) {
  const Samples clip = play({{.hz = 500, .end = 2000},
                             {.hz = 500, .begin = 2400},
                             {.hz = 1750, .hz_per_s = 2000, .begin = 800, .end = 3200},
                             {.hz = 4000, .begin = 3600, .end = 4000}},
                            4800);
  AnalysisSpec spec = partial_spec("sines", 5);
  spec.partials.window_length = 256;
  spec.partials.threshold_db = -20;
  using Track = std::array<int64_t, 3>;
  EXPECT_THAT(list_tracks(analyze(backend(), spec, clip)),
              ElementsAre(Track{500, 0, 2000}, Track{2000, 800, 3200}, Track{500, 2400, 4800},
                          Track{4000, 3600, 4000}));
  spec.partials.max_gap_s = 0.04;
  spec.partials.min_length_s = 0.05;
  const Output bridged = analyze(backend(), spec, clip);
  EXPECT_THAT(list_tracks(bridged), ElementsAre(Track{500, 0, 4800}, Track{2000, 800, 3200}));
}

TEST_P(EachBackend, HarmonicTracksKeepToTheirColumns) {
  AnalysisSpec spec = partial_spec("sines", 5, 160);
  spec.partials.harmonic = true;
  const Output output = analyze(backend(), spec, play({{220}, {660}, {770, 0.02}, {880}}, 3200));
  Samples row(&output.arrays.at("sines.frequency")[50], &output.arrays.at("sines.frequency")[55]);
  for (size_t slot = 0; slot < row.size(); ++slot) {
    row[slot] = output.arrays.at("sines.amplitude")[50 + slot] > 0.001 ? std::round(row[slot]) : 0;
  }
  EXPECT_THAT(row, ElementsAre(220, 0, 660, 880, 0));
}

TEST_P(EachBackend, TheOscillatorBankPlaysChirpsExactlyWithOrWithoutPhases) {
  for (const auto& [hop, count] : {std::pair{1, 1}, {7, 3}, {128, 40}, {300, 2}, {50, 150}}) {
    Dice dice(hop);
    std::vector<Chirp> chirps(count);
    for (Chirp& chirp : chirps) {
      chirp = {dice.between(1000, 7000) * 1.0, dice.between(1, 9) / 100.0,
               dice.between(-3, 3) * 1.0, dice.between(-9, 9) * 1000.0};
    }
    const int64_t length = int64_t{4} * hop;
    EXPECT_LT(
        error_db(resynthesize(backend(), write_down(chirps, hop, length)), play(chirps, length)),
        -95)
        << hop;
    const Samples free =
        resynthesize(backend(), write_down(chirps, hop, length), {.ignore_phases = true});
    for (Chirp& chirp : chirps) chirp.phase = 0;
    EXPECT_LT(error_db(free, play(chirps, length)), -80) << hop;
  }
}

TEST_P(EachBackend, TheInverseFftPlaysSteadyPartialsFromEndToEndOfTheSpectrum) {
  const std::vector<Chirp> tones{
      {0, 0.1}, {31.3, 0.2, 1}, {1234.5, 0.3, -2}, {1260, 0.1}, {7990, 0.2, 3}};
  for (const int hop : {5, 64, 100}) {
    const Samples sound =
        resynthesize(backend(), write_down(tones, hop, 333), {.by_inverse_fft = true});
    EXPECT_LT(error_db(sound, play(tones, 333)), -75) << hop;
  }
  // More than a GPU's block takes at once.
  std::vector<Chirp> many(150);
  for (double hz = 0; Chirp & tone : many) tone = {hz += 51.7, 0.01, hz};
  const Samples sound =
      resynthesize(backend(), write_down(many, 64, 200), {.by_inverse_fft = true});
  EXPECT_LT(error_db(sound, play(many, 200)), -75);
}

TEST_P(EachBackend, SinesFollowAVibratoAndWithTheResidualAreTheSound) {
  Samples clip(4000);
  for (double n = 0; float& sample : clip) {
    const double phase = kTurn * 300 * n / kRateHz + 2 * std::sin(kTurn * 6 * n / kRateHz);
    sample = static_cast<float>(0.3 * std::cos(phase) + 0.2 * std::cos(2 * phase) +
                                0.1 * std::cos(5 * phase));
    ++n;
  }
  AnalysisSpec spec = partial_spec("sines", 6);
  spec.partials.keep_residual = true;
  const Output output = analyze(backend(), spec, clip);
  const Samples sines = resynthesize(backend(), output);
  EXPECT_LT(error_db(std::span(sines).subspan(800, 2400), std::span(clip).subspan(800, 2400)), -35);
  EXPECT_LT(
      error_db(resynthesize(backend(), output, {{SinesPart::kSines, SinesPart::kResidual}}), clip),
      -120);
}

TEST_P(EachBackend, NoiseHasItsBandsLevelsAndDependsOnItsSeedAlone) {
  Output output = write_down({{1000, 0}}, 100, 6000);
  SinesModel& model = output.report.sines_models[0];
  model.kind = SinesKind::kSinesNoise;
  model.noise_hz = {0, 200, 3000, 8000};
  for (const char* const field : {"track", "frequency", "amplitude", "phase"}) {
    output.arrays[model.array_name(field)] = output.arrays.at(std::string("sines.") + field);
  }
  for (int frame = 0; frame <= 60; ++frame) {
    output.arrays["sn.noise"].insert(output.arrays["sn.noise"].end(), {0.1F, 0, 0.2F});
  }
  const Samples sound = resynthesize(backend(), output, {.seed = 7});
  const reference::Spectrum bins = reference::dft({sound.begin() + 1000, sound.begin() + 5000});
  const auto level = [&](int low_hz, int high_hz) {
    double power = 0;
    for (int k = low_hz / 4; k < high_hz / 4; ++k) power += 2 * std::norm(bins[k] / 4000.0);
    return std::sqrt(power);
  };
  EXPECT_NEAR(level(0, 300), 0.1, 0.011);
  EXPECT_LT(level(300, 2700), 0.01);
  EXPECT_NEAR(level(2700, 8000), 0.2, 0.005);

  EXPECT_LT(error_db(sound, resynthesize(*make_cpu_backend(), output, {.seed = 7}, 3)),
            on_cpu() ? -300 : -100);
  EXPECT_GT(error_db(sound, resynthesize(backend(), output, {.seed = 8})), 2);
}

Samples hit_over_tone() {
  Samples clip = play({{440, 0.1}}, 3000);
  for (int n = 0; const float sample : noise(1000, 1)) {
    clip[1700 + n] += sample * std::exp(static_cast<float>(-n) / 100);
    ++n;
  }
  return clip;
}

TEST_P(EachBackend, ATransientIsKeptAsItWasAndHasNoPreEcho) {
  const Samples clip = hit_over_tone();
  const Output output = analyze(backend(), partial_spec("snt", 8), clip);
  const Samples& transientness = output.arrays.at("snt.transientness");
  EXPECT_NEAR(
      std::max_element(transientness.begin() + 5, transientness.end()) - transientness.begin(),
      1700.0 / kHop, 1);
  const Samples sound = resynthesize(backend(), output);
  EXPECT_LT(error_db(std::span(sound).subspan(1550, 800), std::span(clip).subspan(1550, 800)), -50);
  // Without phases too, the sines are in step where they fade.
  const Samples free = resynthesize(backend(), output, {.ignore_phases = true});
  EXPECT_NEAR(power_of(std::span(free).subspan(1200, 400)), 0.005, 0.0005);
}

TEST_P(EachBackend, WindowsByOctavePartTheBassAndFollowTheTreble) {
  // No one window does both: the first two need 93 ms, and the last sounds for 30.
  const Samples clip =
      play({{100}, {140}, {1400, 0.1}, {2800, 0.1}, {7000, 0.1, 0, 0, 1360, 1840}}, 3200);
  AnalysisSpec spec = partial_spec("peaks", 5, 1600);
  spec.partials.window = WindowSpec{"hann"};
  const auto peaks_under = [&](PartialWindows windows, std::optional<int> length) {
    spec.partials.windows = windows;
    spec.partials.window_length = length;
    return analyze(backend(), spec, clip).arrays;
  };
  const auto merged = peaks_under(PartialWindows::kOctaves, std::nullopt);
  for (size_t i = 5; const auto& [hz, amplitude] :
                     {std::pair{100, 0.25}, {140, 0.25}, {1400, 0.1}, {2800, 0.1}, {7000, 0.1}}) {
    EXPECT_NEAR(merged.at("peaks.frequency")[i], hz, 1);
    EXPECT_NEAR(merged.at("peaks.amplitude")[i++], amplitude, 0.08 * amplitude) << hz;
  }
  const auto longest = peaks_under(PartialWindows::kAdaptive, 1536);
  EXPECT_LT(longest.at("peaks.amplitude")[9], 0.07);
  EXPECT_LT(max_difference(std::span(merged.at("peaks.phase")).subspan(5, 2),
                           std::span(longest.at("peaks.phase")).subspan(5, 2)),
            1e-4);
}

TEST_P(EachBackend, WindowsThatFollowThePitchSpanItsPeriods) {
  for (const auto& [f0_hz, length] : {std::pair{70.0, 1536}, {150.0, 768}, {500.0, 384}}) {
    Samples clip = play({{f0_hz}, {2 * f0_hz, 0.2}, {3 * f0_hz, 0.1}}, 3200);
    for (size_t n = 0; const float sample : noise(3200, 1, 0.01F)) clip[n++] += sample;
    AnalysisSpec spec = partial_spec("peaks", 3, 400);
    spec.partials.windows = PartialWindows::kPitch;
    const Samples followed = analyze(backend(), spec, clip).arrays.at("peaks.frequency");
    spec.partials = {.max_count = 3, .window_length = length};
    const Samples fixed = analyze(backend(), spec, clip).arrays.at("peaks.frequency");
    EXPECT_TRUE(same(std::span(followed).subspan(12, 3), std::span(fixed).subspan(12, 3))) << f0_hz;
  }
}

TEST_P(EachBackend, ASplitTransientEndsSoonerAboveItsSplit) {
  Samples clip = play({{400, 0.2, 0, 0, 800}, {5000, 0.2, 0, 0, 800}}, 3000);
  for (size_t n = 800; const float sample : noise(2200, 1, 0.05F)) clip[n++] += sample;
  AnalysisSpec spec = partial_spec("snt", 2);
  spec.partials.transient_length_s = 0.09;
  spec.partials.transient_split_hz = 2000;
  spec.partials.keep_residual = true;
  const Output output = analyze(backend(), spec, clip);
  const Samples modelled =
      resynthesize(backend(), output, {{SinesPart::kSines, SinesPart::kTransients}});
  const auto missing_db = [&](size_t first) {
    return error_db(std::span(modelled).subspan(first, 400), std::span(clip).subspan(first, 400));
  };
  EXPECT_LT(missing_db(800), -80);
  // Three quarters of the noise lie above the split, and are then the noise model's.
  EXPECT_NEAR(missing_db(1700), 10 * std::log10(0.75 * 0.05 * 0.05 / 3 / 0.04), 1.5);
  const Samples hiss = resynthesize(backend(), output, {{SinesPart::kNoise}});
  EXPECT_NEAR(
      10 * std::log10(power_of(std::span(hiss).subspan(1700, 400)) / (0.75 * 0.05 * 0.05 / 3)), 0,
      3);
  const Rendering exact{{SinesPart::kSines, SinesPart::kTransients, SinesPart::kResidual}};
  EXPECT_LT(max_difference(resynthesize(backend(), output, exact), clip), 1e-6);
}

TEST_P(EachBackend, ModelsDoNotDependOnChunksOrNeighboursOrOtherChannels) {
  const Samples clip = hit_over_tone();
  for (const std::string feature : {"peaks", "sines", "snt"}) {
    AnalysisSpec spec = partial_spec(feature, 4, 150);
    if (feature == "sines") spec.partials.windows = PartialWindows::kOctaves;
    const Output alone = analyze(backend(), spec, clip);
    const Samples sound = resynthesize(backend(), alone);
    // On a GPU, rounding may tip a choice between weak peaks.
    const auto agrees = [&](const Output& other) {
      return on_cpu()
                 ? same_bits(other, alone)
                 : testing::AssertionResult(error_db(resynthesize(backend(), other), sound) < -40);
    };
    EXPECT_TRUE(agrees(analyze(backend(), spec, clip, {on_cpu() ? size_t{37} : size_t{1111}})));
    Neighbours clips;
    for (const Samples& samples : {noise(500, 2), clip, Samples()}) clips.add(spec, samples);
    EXPECT_GE(clips.run(backend()), 2);
    EXPECT_TRUE(agrees(clips.output(1)));
    if (!on_cpu()) continue;

    EXPECT_TRUE(same_bits(resynthesize(backend(), alone, {}, 1), sound));
    const Output both =
        analyze(backend(), spec, merge_channels({clip, Samples(clip.size())}), {.channels = {2}});
    EXPECT_TRUE(
        same_bits(resynthesize(backend(), both), merge_channels({sound, Samples(clip.size())})));
  }
}

TEST_P(EachBackend, EmptyAndTinyClipsComeBackAtTheirLength) {
  for (const int length : {0, 1, kHop, kHop + 1}) {
    AnalysisSpec spec = partial_spec("snt", 2);
    spec.partials.keep_residual = true;
    const Samples clip = noise(length, 1);
    const Output output = analyze(backend(), spec, clip);
    EXPECT_EQ(resynthesize(backend(), output).size(), length);
    const Rendering exact{{SinesPart::kSines, SinesPart::kTransients, SinesPart::kResidual}};
    EXPECT_LT(max_difference(resynthesize(backend(), output, exact), clip), 1e-6);
  }
}

}  // namespace
}  // namespace spectrail::test
