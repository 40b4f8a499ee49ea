// Descriptors, constant-Q bins, and the spectrograms that follow the ear.
#include <numeric>

#include "tests/support/each_backend.h"
#include "tests/support/reference.h"

namespace spectrail::test {
namespace {

using reference::Rows;
using Vector = std::vector<double>;

const StftParams kDescribedStft{{256, 200, 90, Padding::kReflect}, {}};

AnalysisSpec described_spec(std::vector<std::string> features) {
  AnalysisSpec spec = make_spec(std::move(features), kDescribedStft);
  spec.spectral.params.mel.band_count = 20;
  return spec;
}

// A tone that swells under noise that fades.
Samples swelling_clip(int64_t count) {
  Samples clip = tone(count, 0.07);
  for (int64_t n = 0; const float sample : noise(count, 3)) {
    const float share = static_cast<float>(n) / static_cast<float>(count);
    clip[n] = share * clip[n] + (1 - share) * (1 - share) * sample;
    ++n;
  }
  return clip;
}

double total_of(const auto& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

// Of a frame whose sample n lies at first + n.
std::complex<double> dft_of_frame(const Samples& clip, int64_t first, const Vector& window,
                                  double cycles) {
  std::complex<double> sum = 0;
  for (int64_t n = std::max<int64_t>(0, -first);
       n < std::ssize(window) && first + n < std::ssize(clip); ++n)
    sum += clip[first + n] * window[n] *
           std::polar(1.0, -2 * std::numbers::pi * cycles * static_cast<double>(n));
  return sum;
}

TEST_P(EachBackend, TheShapeOfASpectrumIsItsMomentsAndMeans) {
  AnalysisSpec spec = described_spec({"centroid", "bandwidth", "rolloff", "flatness"});
  spec.descriptors.roll_percent = 0.7;
  const Samples clip = swelling_clip(1000);
  std::map<std::string, Vector> expected;
  for (const reference::Spectrum& frame : reference::stft(clip, kDescribedStft)) {
    const auto mean = [&](auto term) {
      double sum = 0;
      for (double k = 0; const auto bin : frame) sum += term(k++ * kRateHz / 256, std::abs(bin));
      return sum / static_cast<double>(frame.size());
    };
    const double level = mean([](double, double x) { return x; });
    const double centroid = mean([](double hz, double x) { return hz * x; }) / level;
    double rolloff = 0;
    while (mean([&](double hz, double x) { return hz <= rolloff ? x : 0; }) < 0.7 * level)
      rolloff += kRateHz / 256.0;
    expected["centroid"].push_back(centroid);
    expected["bandwidth"].push_back(std::sqrt(
        mean([&](double hz, double x) { return x * std::pow(hz - centroid, 2); }) / level));
    expected["rolloff"].push_back(rolloff);
    expected["flatness"].push_back(
        std::exp(mean([](double, double x) { return std::log(std::max(x * x, 1e-10)); })) /
        mean([](double, double x) { return std::max(x * x, 1e-10); }));
  }
  const Output output = analyze(backend(), spec, clip);
  for (const auto& [name, values] : expected)
    EXPECT_LT(error_db(output.arrays.at(name), values), -90) << name;
  const Output silent = analyze(backend(), spec, Samples(50));
  for (const auto& [name, values] : silent.arrays)
    EXPECT_NEAR(values.at(0), name == "flatness" ? 1 : 0, 1e-6) << name;
}

TEST_P(EachBackend, RmsIsThatOfTheFrameWithoutItsWindow) {
  const Samples clip = swelling_clip(700);
  for (const Padding padding : {Padding::kZeros, Padding::kReflect, Padding::kNone}) {
    const StftParams stft{{101, 101, 60, padding}, {"rectangular"}};
    Vector expected;  // by Parseval's theorem
    for (const reference::Spectrum& frame : reference::stft(clip, stft)) {
      double energy = -std::norm(frame[0]);
      for (const auto bin : frame) energy += 2 * std::norm(bin);
      expected.push_back(std::sqrt(energy) / 101);
    }
    const AnalysisSpec spec = make_spec({"rms"}, StftParams{stft.framing, {}});
    EXPECT_LT(error_db(analyze(backend(), spec, clip).arrays.at("rms"), expected), -120);
  }
}

TEST_P(EachBackend, OnsetStrengthAndPcenFollowTheMelBands) {
  const Samples clip = swelling_clip(1200);
  for (const double top_db : {0, 15}) {
    AnalysisSpec spec = described_spec({"onset-strength", "pcen"});
    spec.spectral.params.log.top_db = top_db;
    spec.descriptors = {.pcen_scale = 50,
                        .pcen_time_constant_s = 0.02,
                        .pcen_gain = 0.8,
                        .pcen_bias = top_db,
                        .pcen_power = 0.25};
    const reference::Features features = reference::features(clip, spec.spectral.resolve(kRateHz));
    Vector rises(features.mel.size());
    Vector pcen;
    Vector means(20, 1);
    const double frames = 0.02 * kRateHz / 90;
    const double smoothing = (std::sqrt(1 + 4 * frames * frames) - 1) / (2 * frames * frames);
    for (size_t t = 0; t < rises.size(); ++t) {
      for (size_t b = 0; b < 20; ++b) {
        if (t >= 2)
          rises[t] += std::max(0.0, features.log_mel[t - 1][b] - features.log_mel[t - 2][b]) / 20;
        const double energy = 50 * features.mel[t][b];
        means[b] += smoothing * (energy - means[b]);
        pcen.push_back(std::pow(energy / std::pow(1e-6 + means[b], 0.8) + top_db, 0.25) -
                       std::pow(top_db, 0.25));
      }
    }
    const Output output = analyze(backend(), spec, clip);
    EXPECT_LT(error_db(output.arrays.at("onset-strength"), rises), -90) << top_db;
    EXPECT_LT(error_db(output.arrays.at("pcen"), pcen), -90) << top_db;
  }
}

TEST_P(EachBackend, GammatoneBandsHaveTheResponsesOfTheirImpulses) {
  AnalysisSpec spec = described_spec({"gammatone"});
  spec.spectral.params.mel = {
      .band_count = 5, .min_hz = 500, .max_hz = 4000, .area_normalized = false};
  const Samples clip = swelling_clip(400);
  const auto erb_of = [](double hz) { return std::log(1 + 0.00437 * hz); };
  Rows weights;
  for (int b = 1; b <= 5; ++b) {
    const double centre_hz =
        std::expm1(erb_of(500) + b * (erb_of(4000) - erb_of(500)) / 6) / 0.00437;
    Vector envelope(1000);
    for (double n = 0; double& value : envelope) {
      value = n * n * n *
              std::exp(-2 * std::numbers::pi * 1.019 * (24.7 + 0.107939 * centre_hz) * n / kRateHz);
      ++n;
    }
    Vector& row = weights.emplace_back();
    for (int k = 0; k <= 128; ++k)
      row.push_back(
          std::norm(dft_of_frame(Samples(1000, 1), 0, envelope, k / 256.0 - centre_hz / kRateHz) /
                    total_of(envelope)));
  }
  Vector expected;
  for (const Vector& powers :
       reference::features(clip, described_spec({}).spectral.resolve(kRateHz)).spectrogram) {
    for (const Vector& row : weights)
      expected.push_back(std::inner_product(row.begin(), row.end(), powers.begin(), 0.0));
  }
  EXPECT_LT(error_db(analyze(backend(), spec, clip).arrays.at("gammatone"), expected), -80);
}

// Of bin k, in the frames that lie within the hop around a centre.
double mean_power(const Samples& clip, int centre, int hop, int length, int k) {
  Vector powers;
  for (int at = centre - hop / 2; at < centre - hop / 2 + hop; ++at) {
    if (at % std::min(hop, length / 4) != 0) continue;
    powers.push_back(
        std::norm(dft_of_frame(clip, at - length / 2, make_window({}, length), 1.0 * k / length)));
  }
  return total_of(powers) / static_cast<double>(powers.size());
}

TEST_P(EachBackend, EachOctaveHasHalfTheWindowAndIsAveragedOverTheHop) {
  const Samples clip = swelling_clip(500);
  for (const int hop : {16, 32, 75}) {
    AnalysisSpec spec = make_spec({"multires-spectrogram"}, StftParams{{128, 128, hop}, {}});
    spec.descriptors.resolution_count = 3;
    Vector expected;
    for (int centre = 0; centre <= 500; centre += hop) {
      for (const int length : {128, 64, 32}) {
        for (int k = length == 128 ? 0 : 9; k <= 16; ++k)
          expected.push_back(mean_power(clip, centre, hop, length, k) *
                             std::pow(128.0 / length, 2));
      }
    }
    EXPECT_LT(error_db(analyze(backend(), spec, clip).arrays.at("multires-spectrogram"), expected),
              -110)
        << hop;
  }
}

TEST_P(EachBackend, LoudnessIsOneSoneAt40PhonsAndDoublesEveryTenDecibels) {
  const auto sones = [&](const std::vector<double>& tones_hz, double db_spl, int bands = 40) {
    AnalysisSpec spec =
        make_spec({"loudness-spectrogram"}, StftParams{{1024, 1024, 256, Padding::kNone}, {}});
    spec.spectral.params.mel.band_count = bands;
    Samples clip(1024);
    for (const double hz : tones_hz) {
      const double amplitude = std::pow(10, (db_spl - 96) / 20) / std::sqrt(tones_hz.size());
      for (size_t n = 0; const float sample : tone(1024, hz / kRateHz, amplitude))
        clip[n++] += sample;
    }
    return total_of(analyze(backend(), spec, clip).arrays.at("loudness-spectrogram"));
  };
  for (const double db : {40, 60, 80})
    EXPECT_NEAR(std::log2(sones({1000}, db)), (db - 40) / 10, (db - 38) / 100 + 0.02) << db;
  EXPECT_NEAR(sones({1000}, 40, 100), 1, 0.03);
  EXPECT_LT(sones({100}, 40), 0.4);
  EXPECT_GT(sones({3000}, 40), 1.3);
  // The same power is louder in several critical bands than in one.
  EXPECT_GT(sones({400, 1000, 2000}, 60), 1.7 * sones({1000}, 60));
  EXPECT_EQ(sones({}, 0), 0);
}

AnalysisSpec constant_q_spec(const std::string& feature, int hop) {
  AnalysisSpec spec = make_spec({feature});
  spec.spectral.params.stft.framing.hop = hop;
  spec.constant_q = {.bin_count = 30, .bins_per_octave = 12, .min_hz = 440};
  return spec;
}

// The sparse kernels, and the rounding of their lengths at each rate, cost the difference.
TEST_P(EachBackend, ConstantQBinsAreWindowedPhasorsAtTheFullRate) {
  const Samples clip = swelling_clip(1300);
  for (const int hop : {256, 250, 333}) {
    Vector expected;
    for (int centre = 0; centre <= 1300; centre += hop) {
      for (int bin = 0; bin < 30; ++bin) {
        const double cycles = 440 * std::exp2(bin / 12.0) / kRateHz;
        const double length = (std::exp2(1 / 6.0) + 1) / (std::exp2(1 / 6.0) - 1) / cycles;
        const Vector window = make_window({}, static_cast<int>(length));
        expected.push_back(
            std::abs(dft_of_frame(clip, centre - std::ssize(window) / 2, window, cycles)) *
            std::sqrt(length) / total_of(window));
      }
    }
    EXPECT_LT(
        error_db(analyze(backend(), constant_q_spec("cqt", hop), clip).arrays.at("cqt"), expected),
        -36)
        << hop;
  }
}

TEST_P(EachBackend, ANoteLightsItsOwnPitchClassInAnyTuning) {
  for (const char* const feature : {"chroma", "chroma-stft"}) {
    for (const auto& [semitones, cents] : {std::pair{3, 0.0}, {10, 45.0}, {20, -45.0}}) {
      AnalysisSpec spec = constant_q_spec(feature, 1024);
      spec.constant_q.tuning_cents = cents;
      const double hz = 440 * std::exp2(semitones / 12.0 + cents / 1200);
      const Samples chroma = analyze(backend(), spec, tone(2048, hz / kRateHz)).arrays.at(feature);
      ASSERT_EQ(chroma.size(), 3 * 12);
      for (int own = 0; own < 12; ++own) {
        const bool is_played = own == (semitones + 9) % 12;
        EXPECT_NEAR(chroma[12 + own], is_played ? 1 : 0, is_played ? 0 : 0.56) << feature << hz;
      }
    }
  }
}

TEST_P(EachBackend, DescriptorsDoNotDependOnChunksOrNeighboursOrOtherChannels) {
  AnalysisSpec spec =
      described_spec({"centroid", "rms", "onset-strength", "pcen", "gammatone", "cqt", "chroma",
                      "chroma-stft", "multires-spectrogram", "loudness-spectrogram"});
  spec.constant_q = constant_q_spec("cqt", 1).constant_q;
  const Samples clip = swelling_clip(on_cpu() ? 3000 : 300);
  const Output alone = analyze(backend(), spec, clip);
  EXPECT_TRUE(same(analyze(backend(), spec, clip, {on_cpu() ? size_t{7} : size_t{199}}), alone));
  if (!on_cpu()) return;
  Neighbours clips;
  for (const Samples& samples : {noise(1, 2), Samples(), clip}) clips.add(spec, samples);
  EXPECT_GE(clips.run(backend()), 2);
  EXPECT_TRUE(same(clips.output(2), alone));
  const Output both =
      analyze(backend(), spec, merge_channels({noise(3000, 1), clip}), {.channels = {2, true}});
  for (const auto& [name, values] : alone.arrays) {
    const size_t width = values.size() / alone.arrays.at("rms").size();
    EXPECT_TRUE(
        same_bits(std::span(both.arrays.at(name)).last(width), std::span(values).last(width)))
        << name;
  }
}

TEST_P(EachBackend, ATwoSidedStftIsTheDftOfARealOrAComplexSignalAndComesBack) {
  for (const auto& [n_fft, is_complex] : {std::pair{32, true}, {33, true}, {32, false}}) {
    AnalysisSpec spec = make_spec({"stft"}, StftParams{{n_fft, n_fft, 8}, {}});
    spec.spectral.two_sided = true;
    spec.bands.complex_input = is_complex;
    const Samples real = noise(100, 1);
    const Samples imaginary = is_complex ? noise(100, 2) : Samples(100);
    const Samples clip = is_complex ? merge_channels({real, imaginary}) : real;
    const Output output = analyze(backend(), spec, clip, {.channels = {is_complex ? 2 : 1}});
    const Vector window = make_window({}, n_fft);
    Vector expected;
    for (int first = -(n_fft / 2); first + n_fft / 2 <= 100; first += 8) {
      for (int k = 0; k < n_fft; ++k) {
        const std::complex<double> bin =
            dft_of_frame(real, first, window, 1.0 * k / n_fft) +
            std::complex<double>(0, 1) * dft_of_frame(imaginary, first, window, 1.0 * k / n_fft);
        expected.insert(expected.end(), {bin.real(), bin.imag()});
      }
    }
    EXPECT_LT(error_db(output.arrays.at("stft"), expected), -120) << n_fft;
    EXPECT_LT(error_db(synthesize(backend(), Model(output.report.stft_model.value_or(StftModel())),
                                  output),
                       clip),
              -120);
  }
}

}  // namespace
}  // namespace spectrail::test
