// Time stretching, pitch shifting and cross-synthesis.
#include <complex>
#include <numeric>

#include "tests/support/each_backend.h"
#include "tests/support/vocoder_reference.h"

namespace spectrail::test {
namespace {

using enum StretchMethod;
using std::numbers::pi;
using testing::HasSubstr;

constexpr std::array kMethods{kHybrid, kVocoder, kLocked, kSola, kSinesNoiseTransients};

Samples changed(Backend& backend, const Effect& effect, const Samples& clip, Feeding feeding = {}) {
  return transform(backend, effect, clip, feeding).arrays["waveform"];
}

Samples plus(Samples sum, const Samples& other, size_t at = 0) {
  for (const float sample : other) sum.at(at++) += sample;
  return sum;
}

// It dies away with a time constant of 3 ms.
Samples hit(uint32_t seed) {
  Samples burst = noise(480, seed);
  for (float n = 0; float& sample : burst) sample *= std::exp(-n++ / 48);
  burst[0] = 0.5F;
  return burst;
}

// How far the middle half of a sound is from the sum of steady tones that fits it best, in dB. A
// frequency's amplitude and phase are free.
double misfit_db(const Samples& sound, const std::vector<double>& tones_hz, double amplitude) {
  const size_t first = sound.size() / 4;
  const std::span<const float> middle(&sound[first], 2 * first);
  std::vector<double> fit(middle.size());
  for (const double hz : tones_hz) {
    const auto wave = [&](size_t n) {
      return std::polar(1.0, 2 * pi * hz * static_cast<double>(n) / kRateHz);
    };
    std::complex<double> sum = 0;
    for (size_t n = 0; n < middle.size(); ++n) {
      const double taper =
          std::sin(pi * static_cast<double>(n) / static_cast<double>(middle.size()));
      sum += taper * taper * middle[n] * std::conj(wave(n));
    }
    for (size_t n = 0; n < fit.size(); ++n)
      fit[n] += amplitude * (sum / std::abs(sum) * wave(n)).real();
  }
  return error_db(middle, fit);
}

TEST_P(EachBackend, AStretchedToneIsTheSameTone) {
  for (const auto& [method, bound_db] : {std::pair{kHybrid, -50},
                                         {kVocoder, -20},
                                         {kLocked, -50},
                                         {kSola, -25},
                                         {kSinesNoiseTransients, -25}}) {
    for (const double ratio : {0.6, 1.7}) {
      const Samples clip = tone(std::llround(3000 / ratio), 1234.5 / kRateHz);
      const Samples sound = changed(backend(), StretchSpec{.ratio = ratio, .method = method}, clip);
      EXPECT_LT(misfit_db(sound, {1234.5}, 0.5), bound_db)
          << static_cast<int>(method) << " by " << ratio;
    }
  }
}

// Only the longest of the default's windows parts the first two, and only the shortest has the
// last.
TEST_P(EachBackend, EachBandTakesAWindowThatPartsItsTones) {
  const std::vector<double> tones_hz{200, 230, 1500, 2500, 2600, 7000};
  Samples chord(8000);
  for (const double hz : tones_hz) chord = plus(chord, tone(8000, hz / kRateHz, 0.1));
  EXPECT_LT(misfit_db(changed(backend(), StretchSpec{.ratio = 1.25}, chord), tones_hz, 0.1), -30);
}

Samples vibrato(int64_t count, double hz, double depth_hz, double amplitude) {
  Samples sound(count);
  for (double time_s = 0; float& sample : sound) {
    const double radians = 2 * pi * hz * time_s + depth_hz / 6 * std::sin(2 * pi * 6 * time_s);
    sample = static_cast<float>(amplitude * std::sin(radians));
    time_s += 1.0 / kRateHz;
  }
  return sound;
}

// A low chord, which needs the longest window, under voices that need shorter ones. It swells, so
// that it has no onset.
Samples chord_and_voices(int64_t count) {
  Samples sound = plus(vibrato(count, 400, 12, 0.4), vibrato(count, 2400, 120, 0.1));
  for (const double hz : {82.4, 110.0, 138.6}) sound = plus(sound, tone(count, hz / kRateHz, 0.1));
  for (float n = 0; float& sample : sound) sample *= std::pow(std::min(1.0F, n++ / 1200), 2.0F);
  return sound;
}

TEST_P(EachBackend, TheVocodersAreTheirNaiveReference) {
  const Samples clip = plus(chord_and_voices(4000), noise(4000, 1, 0.002F));
  for (const double ratio : {0.7, 1.5}) {
    const auto error = [&](StretchSpec spec, const reference::Vocoder& vocoder) {
      spec.ratio = ratio;
      return error_db(changed(backend(), spec, clip), reference::stretch(clip, ratio, vocoder));
    };
    EXPECT_LT(error({.method = kVocoder, .window_length = 256}, {kRateHz, 256, 32, false}), -60);
    EXPECT_LT(error({.method = kLocked, .window_length = 256}, {kRateHz, 256, 64}), -100);
    // Decimation and folding are not exact.
    EXPECT_LT(error({}, {kRateHz, 384, 96, true, true}), -40);
  }
}

TEST_P(EachBackend, AChordKeepsItsPitchesUnderALouderVibrato) {
  const Samples sound = changed(backend(), StretchSpec{.ratio = 1.5}, chord_and_voices(12000));
  const std::span<const float> middle = std::span(sound).subspan(4000, 12000);
  const auto level = [&](double hz) {
    std::complex<double> sum = 0;
    for (double n = 0; const float sample : middle) {
      sum += std::polar(std::pow(std::sin(pi * n / 12000), 2), 2 * pi * hz * n / kRateHz) *
             double{sample};
      ++n;
    }
    return std::abs(sum) / 3000;
  };
  // A peak that is nearer to the note than to 10 cents off lies within 5.
  for (const double hz : {82.4, 110.0, 138.6}) {
    EXPECT_NEAR(level(hz), 0.1, 0.01) << hz;
    for (const double cents : {-10, 10}) EXPECT_GT(level(hz), level(hz * std::exp2(cents / 1200)));
  }
}

TEST_P(EachBackend, AShiftedToneLandsOnItsNote) {
  for (const double semitones : {-24.0, -0.3, 7.0}) {
    const Samples sound =
        changed(backend(), StretchSpec{.semitones = semitones}, tone(2400, 0.125));
    ASSERT_EQ(sound.size(), 2400);
    EXPECT_LT(misfit_db(sound, {2000 * std::exp2(semitones / 12)}, 0.5), -45) << semitones;
  }
}

TEST_P(EachBackend, WhatIsShiftedPastHalfTheRateIsGone) {
  const Samples sound = changed(backend(), StretchSpec{.semitones = 5}, tone(1600, 0.39));
  EXPECT_LT(max_difference(std::span(sound).subspan(500, 600), Samples(600)), 1e-4);
}

TEST_P(EachBackend, HitsAreMovedIntactToTheirTimes) {
  const Samples clip = plus(plus(Samples(4400), hit(1), 1000), hit(2), 3000);
  for (const StretchMethod method : {kHybrid, kSola, kSinesNoiseTransients}) {
    for (const double ratio : {0.7, 1.5}) {
      const Samples moved =
          plus(plus(Samples(std::lround(4400 * ratio)), hit(1), std::lround(1000 * ratio)), hit(2),
               std::lround(3000 * ratio));
      EXPECT_LT(
          error_db(changed(backend(), StretchSpec{.ratio = ratio, .method = method}, clip), moved),
          -30)
          << static_cast<int>(method) << " by " << ratio;
    }
  }
}

TEST_P(EachBackend, SolaSplicesWhereANaiveSearchDoes) {
  constexpr int kSolaHop = 50;
  constexpr int kReach = 160;
  Samples clip = plus(noise(1500, 1, 0.1F), tone(1500, 0.013));
  // It swells, so that it has no onset.
  for (float n = 0; float& sample : clip) sample *= std::pow(std::min(1.0F, n++ / 800), 2.0F);
  const auto at = [&](int64_t n) { return n >= 0 && n < 1500 ? double{clip[n]} : 0; };
  std::vector<double> expected;
  for (int64_t piece = 1, last = 0; expected.size() < 3000; ++piece) {
    const int64_t position = piece * kSolaHop / 2;
    int64_t best = position;
    for (double most = 0; const int shift : std::views::iota(-kReach, kReach)) {
      double product = 0;
      double energy = 1e-30;
      for (int n = 0; n < kSolaHop; ++n) {
        product += at(last + n) * at(position + shift - kSolaHop + n);
        energy += std::pow(at(position + shift - kSolaHop + n), 2);
      }
      const double merit =
          product / std::sqrt(energy) * (1 - 0.02 * std::abs(shift + 0.25) / kReach);
      if (merit > most) std::tie(most, best) = std::pair{merit, position + shift};
    }
    for (int n = 0; n < kSolaHop; ++n) {
      const double x = static_cast<double>(n) / kSolaHop;
      expected.push_back(std::lerp(at(last + n), at(best - kSolaHop + n), x * x * (3 - 2 * x)));
    }
    last = best;
  }
  const Samples sound = changed(
      backend(), StretchSpec{.ratio = 2, .method = kSola, .window_length = 2 * kSolaHop}, clip);
  EXPECT_LT(error_db(sound, expected), -120);
}

StretchSpec random_stretch(Dice& dice) {
  StretchSpec spec{.ratio = std::exp2(dice.between(-200, 200) / 100.0),
                   .method = kMethods[dice.between(0, 4)]};
  if (dice.flip()) spec.time_map = {{0.01, 0.03}, {0.05, 0.04}};
  if (dice.flip()) spec.semitones = dice.between(-240, 120) / 10.0;
  if (dice.flip()) spec.formant_semitones = dice.between(-3, 3);
  if (dice.between(0, 3) == 0) spec.window_length = dice.between(64, 300);
  return spec;
}

TEST_P(EachBackend, AnyStretchHasItsLengthAndIgnoresChunksAndNeighbours) {
  for (uint32_t seed = 0; seed < (on_cpu() ? 40 : 6); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const StretchSpec spec = random_stretch(dice);
    const int length = dice.between(1, on_cpu() && dice.flip() ? 24000 : 700);
    Samples clip = noise(length, seed, 0.01F);
    for (int at = 0; (at += dice.between(200, 9000)) + 480 < length;)
      clip = plus(clip, hit(at), at);
    const Samples whole = changed(backend(), spec, clip);
    const double mapped = spec.time_map.empty() ? length * spec.ratio
                          : length < 160        ? length * 3.0
                          : length < 800        ? 480 + (length - 160) / 4.0
                                                : 640 + (length - 800) * spec.ratio;
    EXPECT_NEAR(static_cast<double>(whole.size()), mapped, 0.50001);

    Neighbours neighbours;
    neighbours.add(spec, noise(300, 1));
    neighbours.add(spec, clip);
    neighbours.run(backend());
    // Where valleys or shifts tie, a GPU's rounding may choose otherwise.
    for (const Samples& other :
         {changed(backend(), spec, clip, {static_cast<size_t>(dice.between(50, 500))}),
          neighbours.output(1).arrays["waveform"]}) {
      EXPECT_TRUE(GetParam() == "simulator" || on_cpu()
                      ? same(other, whole)
                      : testing::AssertionResult(other.size() == whole.size()));
    }
  }
}

TEST_P(EachBackend, ChannelsStayCoherent) {
  const Samples left = plus(plus(noise(1500, 1, 0.02F), tone(1500, 0.03, 0.2)), hit(1), 800);
  Samples right = left;
  for (float& sample : right) sample = -sample;
  for (const StretchMethod method : kMethods) {
    const StretchSpec spec{.ratio = 1.2, .semitones = -2, .formant_semitones = 0, .method = method};
    const Samples pair = changed(backend(), spec, merge_channels({left, right}), {.channels = {2}});
    Samples first;
    Samples opposite;
    for (size_t n = 0; n < pair.size(); n += 2) {
      first.push_back(pair[n]);
      opposite.push_back(-pair[n + 1]);
    }
    EXPECT_GT(std::ranges::max(first), 0.1);
    EXPECT_LT(error_db(opposite, first), -80) << static_cast<int>(method);
  }
}

TEST_P(EachBackend, AStretchOfSilenceOrOfTheLargestSamplesIsFinite) {
  for (const StretchMethod method : kMethods) {
    const StretchSpec spec{.ratio = 0.8, .formant_semitones = 2, .method = method};
    EXPECT_EQ(changed(backend(), spec, Samples(500)), Samples(400));
    EXPECT_LT(max_difference(changed(backend(), spec, noise(500, 1, 1e10F)), Samples(400)), 1e11);
  }
}

TEST_P(EachBackend, ASoundCrossedWithItselfOrAtNoDepthIsUnchanged) {
  const Samples carrier = plus(noise(1111, 1, 0.05F), tone(1111, 0.1));
  for (const EnvelopeKind kind : {EnvelopeKind::kLpc, EnvelopeKind::kCepstral}) {
    EXPECT_LT(error_db(changed(backend(), CrossSpec{{kind}}, merge_channels({carrier, carrier})),
                       carrier),
              -100);
    EXPECT_LT(error_db(changed(backend(), CrossSpec{.envelope = {kind}, .depth = 0},
                               merge_channels({carrier, noise(1111, 2)}), {.floats_per_push = 200}),
                       carrier),
              -100);
  }
}

// White noise through 1 / (1 - 0.9 / z) has a correlation of 0.9 from sample to sample.
TEST_P(EachBackend, ACrossGivesNoiseTheModulatorsColourAndLevel) {
  Samples modulator = noise(4000, 1, 0.1F);
  for (size_t n = 1; n < modulator.size(); ++n) modulator[n] += 0.9F * modulator[n - 1];
  const Samples sound = changed(backend(), CrossSpec{EnvelopeChoice{.spec = {.lpc_order = 1}}},
                                merge_channels({noise(4000, 2), modulator}));
  const auto product = [](const Samples& x, int lag) {
    return std::inner_product(x.begin() + lag, x.end(), x.begin(), 0.0);
  };
  EXPECT_NEAR(product(sound, 1) / product(sound, 0), 0.9, 0.02);
  EXPECT_NEAR(10 * std::log10(product(sound, 0) / product(modulator, 0)), 0, 0.5);
}

TEST_P(EachBackend, StretchesThatCannotBeMadeAreRefused) {
  const auto refusal = [&](const Effect& effect) {
    return rejection([&] { changed(backend(), effect, Samples(10)); });
  };
  EXPECT_THAT(refusal(StretchSpec{.ratio = NAN}), HasSubstr("ratio must be from 0.25 to 4"));
  EXPECT_THAT(refusal(StretchSpec{.semitones = 24.1}), HasSubstr("semitones must be"));
  EXPECT_THAT(refusal(StretchSpec{.time_map = {{1, 1}, {1, 2}}}), HasSubstr("must rise"));
  EXPECT_THAT(refusal(StretchSpec{.time_map = {{1, 1}, {2, 6}}}),
              HasSubstr("it is 5 from 1 s to 2 s"));
  EXPECT_THAT(refusal(StretchSpec{.window_length = 3}), HasSubstr("win_length"));
  EXPECT_THAT(refusal(CrossSpec{.depth = 2}), HasSubstr("depth"));
}

}  // namespace
}  // namespace spectrail::test
