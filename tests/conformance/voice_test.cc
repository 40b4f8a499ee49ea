// Pitch and spectral envelopes.
#include <numeric>

#include "kernels/design/bark.h"
#include "tests/support/each_backend.h"
#include "tests/support/reference.h"

namespace spectrail::test {
namespace {

using reference::Rows;
using Vector = std::vector<double>;

Samples harmonics(int64_t count, double f0_hz, int first, int last) {
  Samples sum(count);
  for (int k = first; k <= last; ++k) {
    for (size_t n = 0; const float sample : tone(count, k * f0_hz / kRateHz, 0.2 / k))
      sum[n++] += sample;
  }
  return sum;
}

AnalysisSpec pitch_spec(PitchMethod method) {
  AnalysisSpec spec = make_spec({"f0"});
  spec.spectral.params.stft.framing.hop = 400;
  spec.pitch.method = method;
  return spec;
}

TEST_P(EachBackend, PitchIsFoundWithOrWithoutItsFundamental) {
  for (const PitchMethod method : {PitchMethod::kSalience, PitchMethod::kHistogram}) {
    for (const auto& [f0_hz, first, last] :
         {std::tuple{61.0, 1, 20}, {200.0, 3, 9}, {333.3, 2, 6}, {940.0, 1, 1}}) {
      const Samples f0 = analyze(backend(), pitch_spec(method), harmonics(3200, f0_hz, first, last))
                             .arrays.at("f0");
      ASSERT_EQ(f0.size(), 2 * 9);
      EXPECT_NEAR(1200 * std::log2(f0[8] / f0_hz), 0, 3) << f0_hz;
      EXPECT_GT(f0[9], 0.8) << f0_hz;
    }
  }
}

TEST_P(EachBackend, SilenceAndNoiseHaveNoPitch) {
  for (const PitchMethod method : {PitchMethod::kSalience, PitchMethod::kHistogram}) {
    for (const Samples& clip : {Samples(1600), noise(3200, 1)}) {
      const Samples f0 = analyze(backend(), pitch_spec(method), clip).arrays.at("f0");
      for (size_t i = 0; i < f0.size(); i += 2) {
        EXPECT_EQ(f0[i], 0);
        EXPECT_LT(f0[i + 1], 0.6);
      }
    }
  }
}

// The frame, and what each of `order` all-pass sections in a row makes of it.
Rows delayed(const Vector& frame, int order, double warp) {
  Rows outputs{frame};
  for (int i = 0; i < order; ++i) {
    const Vector& in = outputs.back();
    Vector out(in.size());
    for (size_t n = 0; n < in.size(); ++n) {
      out[n] = -warp * in[n] + (n > 0 ? in[n - 1] + warp * out[n - 1] : 0);
    }
    outputs.push_back(out);
  }
  return outputs;
}

double dot(const Vector& a, const Vector& b, int start = 0) {
  return std::inner_product(a.begin() + start, a.end(), b.begin() + start, 0.0);
}

// The normal equations, by Gauss-Jordan elimination. Gives the error, and then the coefficients.
template <class Product>
Vector solve_normal_equations(int order, Product product) {
  Rows rows(order + 1, Vector(order + 1));
  for (int i = 0; i <= order; ++i) {
    for (int j = 0; j <= order; ++j) rows[i][j] = product(i, j);
  }
  for (int k = 1; k <= order; ++k) {
    for (int i = 0; i <= order; ++i) {
      const double factor = i == k ? 0 : rows[i][k] / rows[k][k];
      for (int j = 0; j <= order; ++j) rows[i][j] -= factor * rows[k][j];
    }
  }
  Vector solution{rows[0][0]};
  for (int k = 1; k <= order; ++k) solution.push_back(-rows[k][0] / rows[k][k]);
  return solution;
}

// Burg's lattice, on the errors themselves.
Vector run_lattice(const Vector& frame, int order, double warp, double section_delay) {
  Vector forward = frame;
  Vector backward = frame;
  Vector a{1};
  double error = 0;
  for (int m = 1; m <= order; ++m) {
    backward = delayed(backward, 1, warp)[1];
    const auto start = static_cast<int>(m * section_delay);
    const double energy = dot(forward, forward, start) + dot(backward, backward, start);
    const double k = -2 * dot(forward, backward, start) / energy;
    for (size_t n = 0; n < frame.size(); ++n) {
      backward[n] += k * std::exchange(forward[n], forward[n] + k * backward[n]);
    }
    a.push_back(0);
    const Vector earlier = a;
    for (int i = 0; i <= m; ++i) a[i] += k * earlier[m - i];
    error = (1 - k * k) * energy / 2;
  }
  a[0] = error;
  return a;
}

Vector predict(Vector frame, const Vector& window, LpcMethod method, int order, double warp) {
  const double section_delay = (1 + warp) / (1 - warp);
  const auto start = static_cast<int>(order * section_delay);
  if (method == LpcMethod::kAutocorrelation) {
    for (size_t n = 0; n < frame.size(); ++n) frame[n] *= window[n];
  }
  const Rows y = delayed(frame, order, warp);
  Vector row = method == LpcMethod::kBurg ? run_lattice(frame, order, warp, section_delay)
                                          : solve_normal_equations(order, [&](int i, int j) {
                                              return method == LpcMethod::kCovariance
                                                         ? dot(y[i], y[j], start)
                                                         : dot(y[0], y[std::abs(i - j)]);
                                            });
  row[0] = std::sqrt(row[0] / (method == LpcMethod::kAutocorrelation
                                   ? dot(window, window)
                                   : static_cast<double>(frame.size()) - start));
  return row;
}

Samples coloured_noise(int64_t count) {
  Samples clip = noise(count, 3);
  for (int64_t n = 2; n < count; ++n) clip[n] += 1.2F * clip[n - 1] - 0.8F * clip[n - 2];
  return clip;
}

TEST_P(EachBackend, LinearPredictionSolvesItsDefinition) {
  const Samples clip = coloured_noise(700);
  for (uint32_t seed = 0; seed < 12; ++seed) {
    Dice dice(seed);
    const int length = dice.between(150, 300);
    const int order = seed == 0 ? 70 : dice.between(1, 17);  // a GPU takes 32 in a pass
    const int hop = dice.between(20, 200);
    const StftParams stft{
        {length + dice.between(0, 9), length, hop, Padding::kNone, Alignment::kStart}, {"hamming"}};
    AnalysisSpec spec = make_spec({"lpc", "lpc-envelope"}, stft);
    spec.envelope = {.lpc_order = order,
                     .lpc_method = static_cast<LpcMethod>(seed % 3),
                     .bark_warp = seed % 2 == 1};
    const double warp = spec.envelope.bark_warp ? bark_warp(kRateHz) : 0;
    const Vector window = make_window(stft);
    Rows coefficients;
    Vector envelopes;
    for (auto first = clip.begin(); clip.end() - first >= length; first += hop) {
      const Vector& row = coefficients.emplace_back(
          predict({first, first + length}, window, spec.envelope.lpc_method, order, warp));
      for (int k = 0; k < stft.framing.bin_count(); ++k) {
        const auto delay = std::polar(1.0, -2 * std::numbers::pi * k / stft.framing.n_fft);
        std::complex<double> response = 1;
        for (int i = 1; i <= order; ++i)
          response += row[i] * std::pow((delay - warp) / (1.0 - warp * delay), i);
        envelopes.push_back(row[0] * std::sqrt(dot(window, window) * (1 - warp * warp)) /
                            std::abs((1.0 - warp * delay) * response));
      }
    }
    const Output output = analyze(backend(), spec, clip);
    EXPECT_LT(error_db(output.arrays.at("lpc"), reference::flatten(coefficients)), -100) << seed;
    EXPECT_LT(error_db(output.arrays.at("lpc-envelope"), envelopes), -100) << seed;
  }
}

TEST_P(EachBackend, TheCepstralEnvelopeIsTheLifteredLogSpectrum) {
  const Samples clip = coloured_noise(500);
  for (uint32_t seed = 0; seed < 8; ++seed) {
    Dice dice(seed);
    const int n_fft = dice.between(60, 200);
    const int order = dice.between(0, 25);
    const StftParams stft{
        {n_fft, dice.between(40, n_fft), dice.between(30, 90), static_cast<Padding>(seed % 4)},
        {"hamming"}};
    AnalysisSpec spec = make_spec({"cepstral-envelope"}, stft);
    spec.envelope = {.cepstral_order = order,
                     .lifter = dice.flip() ? Lifter::kHann : Lifter::kRectangular};
    Vector expected;
    for (reference::Spectrum& bins : reference::stft(clip, stft)) {
      for (auto& bin : bins) bin = std::log(std::max(std::abs(bin), 1e-9));
      Vector cepstrum = reference::inverse_dft(bins, n_fft);
      for (int n = 0; n < n_fft; ++n) {
        const int q = std::min(n, n_fft - n);
        const double taper = std::pow(std::cos(std::numbers::pi / 2 * q / (order + 1)), 2);
        cepstrum[n] *= q > order ? 0 : spec.envelope.lifter == Lifter::kHann ? taper : 1;
      }
      for (const auto& bin : reference::dft(cepstrum)) expected.push_back(std::exp(bin.real()));
    }
    EXPECT_LT(error_db(analyze(backend(), spec, clip).arrays.at("cepstral-envelope"), expected),
              -80)
        << seed;
  }
}

TEST_P(EachBackend, DegenerateFramesGiveFiniteResults) {
  Samples click(400);
  click[200] = 1;
  const std::vector clips{Samples(400),    Samples(400, 1),       click,
                          tone(400, 0.25), noise(400, 1, 1e-30F), noise(400, 1, 1e10F)};
  for (int variant = 0; variant < 6; ++variant) {
    AnalysisSpec spec =
        make_spec({"lpc", "lpc-envelope", "cepstral-envelope"}, StftParams{{128, 128, 200}, {}});
    if (variant == 0)
      spec.features.insert(spec.features.end(), {"f0", "transientness", "peaks", "sines"});
    spec.partials.max_count = 3;
    spec.envelope = {.lpc_method = static_cast<LpcMethod>(variant % 3), .bark_warp = variant >= 3};
    for (const Samples& clip : clips) {
      for (const auto& [name, values] : analyze(backend(), spec, clip).arrays) {
        EXPECT_FALSE(values.empty());
        EXPECT_TRUE(std::ranges::all_of(values, [](float value) { return std::isfinite(value); }))
            << name << variant;
      }
    }
  }
}

// A pulse every 10 ms, through a falling slope and resonators, as at a rate of 10 kHz.
Samples vowel(int64_t count, const std::vector<std::pair<double, double>>& formants_hz) {
  Samples sum(count);
  for (int hz = 100; hz < 5000; hz += 100) {
    const std::complex<double> delay = std::polar(1.0, -std::numbers::pi * hz / 5000);
    std::complex<double> gain = 0.002 / (1.0 - 0.95 * delay);
    for (const auto& [centre_hz, width_hz] : formants_hz) {
      const auto pole =
          std::exp(std::complex(-width_hz / 2, centre_hz) * std::numbers::pi / 5000.0);
      gain /= (1.0 - pole * delay) * (1.0 - std::conj(pole) * delay);
    }
    for (double n = 0; float& sample : sum)
      sample += static_cast<float>(
          (gain * std::polar(1.0, 2 * std::numbers::pi * hz * n++ / kRateHz)).real());
  }
  return sum;
}

AnalysisSpec formant_spec() {
  AnalysisSpec spec = make_spec({"formants"}, StftParams{{1000, 1000, 500, Padding::kNone}, {}});
  spec.formants.ceiling_hz = 5000;
  return spec;
}

TEST_P(EachBackend, AVowelsFormantsAreFoundWithTheirBandwidths) {
  for (const auto [first, second, third] :
       {std::array{270.0, 2290.0, 3010.0}, {730, 1090, 2440}, {440, 1020, 2240}}) {
    const std::vector<std::pair<double, double>> truth{
        {first, 90}, {second, 110}, {third, 150}, {3600, 200}, {4500, 250}};
    const Samples found =
        analyze(backend(), formant_spec(), vowel(1000, truth)).arrays.at("formants");
    ASSERT_EQ(found.size(), 10);
    for (size_t i = 0; i < truth.size(); ++i) {
      EXPECT_NEAR(found[2 * i], truth[i].first, 20) << first;
      EXPECT_NEAR(found[2 * i + 1], truth[i].second, 30) << first;
    }
  }
}

// The autocorrelation comes from a naive DFT, and the predictor from its normal equations.
TEST_P(EachBackend, EveryFormantIsARootOfThePredictor) {
  for (uint32_t seed = 0; seed < 12; ++seed) {
    const Samples clip = noise(1000, seed);
    const Samples found = analyze(backend(), formant_spec(), clip).arrays.at("formants");
    Vector frame = make_window({"gaussian", 800 / std::sqrt(96.0)}, 800);
    for (size_t n = 100; double& value : frame) value *= clip[n++];
    frame.resize(1024);
    const reference::Spectrum bins = reference::dft(frame);
    Vector lags(12);
    for (int k = 0; k <= 320; ++k) {
      const double angle = std::numbers::pi * k / 320;
      const double power =
          std::norm(bins[k] * (1.0 - std::polar(std::exp(-std::numbers::pi / 100), angle)));
      for (int lag = 0; lag < 12; ++lag)
        lags[lag] += (k % 320 == 0 ? 0.5 : 1) * power * std::cos(lag * angle);
    }
    Vector terms(12);
    terms[0] = 1;
    for (int step = 0; step < 11 * 3000; ++step) {  // of Gauss and Seidel
      const int i = 1 + step % 11;
      double rest = 0;
      for (int j = 0; j < 12; ++j) rest += terms[j] * lags[std::abs(i - j)];
      terms[i] -= rest / lags[0];
    }
    EXPECT_GT(found[6], 0) << seed;
    for (size_t i = 0; i < 10 && found[i] > 0; i += 2) {
      const auto pole =
          std::exp(std::complex<double>(-found[i + 1] / 2, found[i]) * std::numbers::pi / 5000.0);
      std::complex<double> value = 0;
      for (const double term : terms) value = value * pole + term;
      EXPECT_LT(std::abs(value), 1e-3) << seed;
      EXPECT_GT(found[i], i > 0 ? found[i - 2] : 0);
    }
  }
  EXPECT_THAT(analyze(backend(), formant_spec(), Samples(1000)).arrays.at("formants"),
              testing::Each(0));
}

TEST_P(EachBackend, EachNoteOfAChordIsAVoice) {
  AnalysisSpec spec = make_spec({"multi-f0"}, StftParams{{1600, 1600, 400, Padding::kNone}, {}});
  for (Vector notes : Rows{{}, {196}, {130.8, 311.1}, {220, 277.2, 784}}) {
    Samples clip(3200);
    for (const double hz : notes) {
      for (size_t n = 0; const float sample : harmonics(3200, hz, 1, 7)) clip[n++] += sample;
    }
    const Samples voices = analyze(backend(), spec, clip).arrays.at("multi-f0");
    notes.resize(4);
    for (size_t v = 0; v < 4; ++v) EXPECT_NEAR(voices.at(8 + v), notes[v], 0.005 * notes[v]);
  }
}

TEST_P(EachBackend, PitchAndEnvelopesDoNotDependOnChunksOrNeighbours) {
  AnalysisSpec spec = make_spec(
      {"f0", "transientness", "lpc", "lpc-envelope", "cepstral-envelope", "formants", "multi-f0"},
      StftParams{{200, 150, 130, Padding::kReflect}, {}});
  spec.spectral.params.conditioning.preemphasis = 0.9F;
  Samples clip = harmonics(1500, 150, 1, 9);
  for (size_t n = 0; const float sample : noise(1500, 1, 0.05F)) clip[n++] += sample;
  const Output alone = analyze(backend(), spec, clip);
  EXPECT_TRUE(same(analyze(backend(), spec, clip, {on_cpu() ? size_t{7} : size_t{499}}), alone));
  Neighbours clips;
  for (const Samples& samples : {noise(333, 2), Samples(), clip}) clips.add(spec, samples);
  EXPECT_EQ(clips.run(backend()), 2);
  EXPECT_TRUE(same(clips.output(2), alone));
}

}  // namespace
}  // namespace spectrail::test
