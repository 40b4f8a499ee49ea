// Griffin-Lim.
#include "kernels/formulas/random.h"
#include "kernels/ops/spectral/plans.h"
#include "tests/support/each_backend.h"
#include "tests/support/reference.h"

namespace spectrail::test {
namespace {

using testing::HasSubstr;

AnalysisSpec small_spec(const std::string& feature, const Framing& framing) {
  AnalysisSpec spec = make_spec({feature}, StftParams{framing, {}});
  spec.spectral.params.mel.band_count = 8;
  return spec;
}

MagnitudeModel magnitude_model(const AnalysisSpec& spec, GriffinLimSpec how, int64_t length) {
  return {spec.spectral.resolve(kRateHz), how, {}, length};
}

// The whole clip at once, in the spectral domain's terms, from the product's own noise.
std::vector<double> naive_griffin_lim(const Samples& clip, const MagnitudeModel& model) {
  const GriffinLimSpec& how = model.griffin_lim;
  const StftParams& stft = model.params.stft;
  const bool from_mel = how.feature != kSpectrogram;
  const reference::Features features = reference::features(clip, model.params);
  Samples estimate(clip.size());
  for (int64_t n = 0; float& sample : estimate) sample = random_sample(how.seed, n++);
  std::vector<double> reached;
  for (int round = 0;; ++round) {
    std::vector<double> next = reference::inverse_stft(
        reference::project(reference::stft(estimate, stft),
                           from_mel ? features.mel : features.spectrogram, model.params, from_mel),
        stft, static_cast<int>(clip.size()));
    if (round == how.rounds) return next;
    for (size_t n = 0; n < next.size(); ++n) {
      if (round > 0) next[n] += how.momentum / 4 * (next[n] - estimate[n]);
      estimate[n] =
          static_cast<float>(round > 0 ? next[n] + how.momentum * (next[n] - reached[n]) : next[n]);
    }
    reached = next;
  }
}

// Two notes with vibrato.
Samples melody(int64_t length) {
  Samples samples(length);
  for (double n = 0; float& sample : samples) {
    const double phase = 0.4 * n + 8 * std::sin(0.01 * n);
    sample = static_cast<float>(0.4 * std::sin(phase) + 0.2 * std::sin(2.7 * phase));
    ++n;
  }
  return samples;
}

TEST_P(EachBackend, GriffinLimEqualsTheNaiveAlgorithm) {
  for (uint32_t seed = 0; seed < 24; ++seed) {
    Dice dice(seed);
    const int n_fft = dice.between(32, 64);
    const int window_length = dice.flip() ? n_fft : dice.between(24, n_fft);
    const auto feature = static_cast<SpectralFeature>(dice.between(kSpectrogram, kLogMel));
    AnalysisSpec spec = small_spec(
        std::string(kSpectralFeatureNames[feature]),
        {n_fft, window_length, dice.between(3, window_length / 4),
         dice.flip() ? Padding::kZeros : Padding::kFull, Alignment::kCenter, dice.flip()});
    if (seed % 3 == 0) spec.spectral.padding = Padding::kReflect;
    spec.spectral.params.magnitude = dice.flip();
    const Samples clip = noise(dice.between(70, 200), seed);
    const MagnitudeModel model = magnitude_model(
        spec, {feature, dice.between(0, 3), 0.45 * dice.between(0, 2), seed}, std::ssize(clip));
    // A bin that comes close to zero magnifies the rounding in its phase.
    EXPECT_LT(error_db(synthesize(backend(), model, analyze(backend(), spec, clip)),
                       naive_griffin_lim(clip, model)),
              -85)
        << seed;
  }
}

TEST_P(EachBackend, GriffinLimInSegmentsEqualsItDoneWhole) {
  const AnalysisSpec spec = small_spec("spectrogram", {16, 16, 4});
  const Samples clip = noise(5000, 1);
  const Output levels = analyze(backend(), spec, clip);
  const MagnitudeModel model = magnitude_model(spec, {.rounds = 2}, 5000);
  Results results;
  const auto operation = make_synthesis_operation(model, results);
  operation->push(interleave_blocks(model, levels));
  run_steps(*operation, backend());
  ASSERT_GT(gather(results).arrays.at("waveform").size(), 2500) << "segments come before the end";

  const Samples rebuilt = synthesize(backend(), model, levels);
  EXPECT_LT(error_db(rebuilt, naive_griffin_lim(clip, model)), -85);
  EXPECT_TRUE(same(synthesize(backend(), model, levels, 7), rebuilt));
}

TEST_P(EachBackend, GriffinLimConvergesAndFasterWithMomentum) {
  const Samples clip = melody(1000);
  for (const SpectralFeature feature : {kSpectrogram, kMel}) {
    const std::string name(kSpectralFeatureNames[feature]);
    AnalysisSpec spec = small_spec(name, {64, 64, 16});
    spec.spectral.params.magnitude = true;
    const Samples target = analyze(backend(), spec, clip).arrays.at(name);
    const auto convergence_db = [&](int rounds, double momentum) {
      const Output rebuilt =
          transform(backend(), RebuildSpec{spec.spectral, {feature, rounds, momentum}}, clip);
      return error_db(analyze(backend(), spec, rebuilt.arrays.at("waveform")).arrays.at(name),
                      target);
    };
    const double plain_db = convergence_db(16, 0);
    EXPECT_LT(plain_db, convergence_db(0, 0) - 5) << name;
    EXPECT_LT(convergence_db(16, 0.95), plain_db - 2) << name;
  }
}

TEST_P(EachBackend, GriffinLimIgnoresNeighboursAndChannels) {
  const AnalysisSpec spec = small_spec("mel", {48, 48, 12, Padding::kReflect});
  const std::vector<Samples> clips{noise(300, 1), melody(300), noise(5, 2)};
  const Effect effect = RebuildSpec{spec.spectral, {.feature = kMel, .rounds = 2, .seed = 7}};
  Neighbours neighbours;
  for (const Samples& clip : clips) neighbours.add(effect, clip);
  EXPECT_EQ(neighbours.run(backend()), 3);
  const auto alike = [&](const Samples& actual, const Samples& expected) {
    return on_cpu() ? bool{same_bits(actual, expected)} : error_db(actual, expected) < -85;
  };
  std::vector<Samples> alone(clips.size());
  for (size_t i = 0; i < clips.size(); ++i) {
    alone[i] = transform(backend(), effect, clips[i]).arrays.at("waveform");
    EXPECT_EQ(alone[i].size(), clips[i].size());
    EXPECT_TRUE(alike(neighbours.output(i).arrays.at("waveform"), alone[i]));
  }
  const Output both = transform(backend(), effect, merge_channels({clips[0], clips[1]}), {14, {2}});
  EXPECT_TRUE(alike(both.arrays.at("waveform"), merge_channels({alone[0], alone[1]})));
}

TEST_P(EachBackend, GriffinLimKeepsSilenceSilentAndExtremesFinite) {
  for (const SpectralFeature feature : {kSpectrogram, kMel}) {
    const std::string name(kSpectralFeatureNames[feature]);
    const AnalysisSpec spec = small_spec(name, {32, 32, 8});
    const MagnitudeModel model = magnitude_model(spec, {feature, 4}, 200);
    Output levels = analyze(backend(), spec, Samples(200));
    EXPECT_THAT(synthesize(backend(), model, levels), testing::Each(0));

    for (Dice dice(1); float& level : levels.arrays.at(name)) {
      level = std::array{0.0F, 1e-44F, 1e27F}[dice.between(0, 9) / 4];
    }
    EXPECT_TRUE(std::ranges::all_of(synthesize(backend(), model, levels),
                                    [](float sample) { return std::isfinite(sample); }));
    levels.arrays.at(name).back() = -1;
    EXPECT_THAT(rejection([&] { synthesize(backend(), model, levels); }),
                HasSubstr("frame 25 of " + name + " holds -1"));
  }
}

}  // namespace
}  // namespace spectrail::test
