// The STFT as a filter bank.
#include "tests/support/each_backend.h"
#include "tests/support/filter_reference.h"

namespace spectrail::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

StftParams bank(int n_fft, int window_length, int hop, WindowSpec window,
                Padding padding = Padding::kZeros) {
  return {{.n_fft = n_fft,
           .window_length = window_length,
           .hop = hop,
           .padding = padding,
           .alignment = Alignment::kCenter,
           .heterodyne = true},
          std::move(window)};
}

Samples heterodyned(Backend& backend, const StftParams& stft, const Samples& clip) {
  return analyze(backend, make_spec({"stft"}, stft), clip).arrays.at("stft");
}

Output invert(Backend& backend, const StftParams& stft, const Samples& frames, int64_t length,
              std::optional<InverseMethod> method) {
  return synthesize(backend, {stft, kRateHz, {}, length, method}, frames);
}

void multiply_bins(Samples& frames, int bin_count, const reference::BinGain& gain) {
  for (int64_t i = 0; i < std::ssize(frames) / 2; ++i) {
    const std::complex<float> bin(gain(i / bin_count, static_cast<int>(i % bin_count)) *
                                  std::complex<double>(frames[2 * i], frames[2 * i + 1]));
    frames[2 * i] = bin.real();
    frames[2 * i + 1] = bin.imag();
  }
}

TEST_P(EachBackend, AHeterodynedChannelIsTheDemodulatedSignalUnderTheWindow) {
  const Samples clip = noise(200, 1);
  const WindowSpec portnoff{.name = "hann", .symmetric = true, .portnoff = true};
  for (const StftParams& stft : {bank(16, 15, 1, {"hamming", {}, true}), bank(9, 9, 4, {"boxcar"}),
                                 bank(8, 65, 1, portnoff), bank(7, 41, 3, portnoff)}) {
    const Framing& framing = stft.framing;
    const std::vector<double> window = make_window(stft);
    const reference::Signal low_pass(window.rbegin(), window.rend());
    std::vector<reference::Spectrum> expected(framing.frame_count(200));
    for (int k = 0; k < framing.bin_count(); ++k) {
      reference::Signal shifted = reference::to_signal(clip);
      for (double n = 0; auto& sample : shifted) {
        sample *= std::polar(1.0, -2 * std::numbers::pi * k * n++ / framing.n_fft);
      }
      for (int64_t f = 0; auto& frame : expected) {
        frame.push_back(reference::convolve_at(shifted, low_pass, framing.window_length / 2,
                                               framing.hop * f++));
      }
    }
    EXPECT_LT(error_db(heterodyned(backend(), stft, clip), reference::flatten(expected)), -120)
        << framing.window_length;
  }
}

TEST_P(EachBackend, AnyLongWindowAliasesIntoItsFft) {
  for (uint32_t seed = 0; seed < 60; ++seed) {
    Dice dice(seed);
    StftParams stft = random_stft(dice, 20);
    stft.framing.window_length += dice.between(1, 70);
    stft.window.portnoff = true;
    const Samples clip = noise(dice.between(1, 200), seed);
    EXPECT_LT(error_db(heterodyned(backend(), stft, clip),
                       reference::flatten(reference::stft(clip, stft))),
              -115)
        << seed;
  }
}

TEST_P(EachBackend, EveryInverseMethodReturnsAnUneditedSignal) {
  const Samples clip = noise(300, 1);
  for (const InverseMethod method :
       {InverseMethod::kLeastSquares, InverseMethod::kOverlapAdd, InverseMethod::kSummation}) {
    for (const StftParams& stft : {bank(16, 16, 1, {}), bank(64, 33, 6, {"kaiser", 8.0, true}),
                                   bank(45, 45, 5, {"hamming"}, Padding::kFull)}) {
      const Output output =
          invert(backend(), stft, heterodyned(backend(), stft, clip), 300, method);
      EXPECT_LT(error_db(output.arrays.at("waveform"), clip), -120) << stft.framing.n_fft;
      EXPECT_TRUE(output.report.warnings.empty());
    }
  }
}

TEST_P(EachBackend, SummationUndoesAPortnoffWindowsAliasing) {
  const Samples clip = noise(400, 1);
  const auto round_trip = [&](const StftParams& stft) {
    return invert(backend(), stft, heterodyned(backend(), stft, clip), 400, std::nullopt);
  };
  const WindowSpec kaiser{.name = "kaiser", .parameter = 12, .portnoff = true};
  for (const StftParams& stft :
       {bank(16, 128, 1, {.portnoff = true}), bank(16, 128, 4, kaiser, Padding::kFull)}) {
    const Output output = round_trip(stft);
    EXPECT_LT(error_db(output.arrays.at("waveform"), clip), -120) << stft.framing.hop;
    EXPECT_TRUE(output.report.warnings.empty());
  }
  // A long window that is not Nyquist(n_fft) echoes.
  const Output echoes = round_trip(bank(16, 33, 1, {.samples = Samples(33, 1)}));
  EXPECT_GT(error_db(echoes.arrays.at("waveform"), clip), 0);
  EXPECT_THAT(echoes.report.warnings, ElementsAre(HasSubstr("time aliasing remains at 3 dB")));
  EXPECT_THAT(rejection([&] {
                invert(backend(), bank(16, 128, 1, kaiser), {}, 400, InverseMethod::kOverlapAdd);
              }),
              HasSubstr("only summation can undo"));
}

TEST_P(EachBackend, AFixedFilterUnderSummationActsAsTheWindowedImpulseResponse) {
  constexpr int kSize = 32;
  const Samples clip = noise(300, 1);
  const Samples taps = noise(11, 2);
  std::vector<double> padded(taps.begin(), taps.end());
  padded.resize(kSize);
  const reference::Spectrum response = reference::dft(padded);
  const auto filtered = [&](int hop, InverseMethod method) {
    const StftParams stft = bank(kSize, 21, hop, {"hann", {}, true}, Padding::kZeros);
    Samples frames = heterodyned(backend(), stft, clip);
    multiply_bins(frames, kSize / 2 + 1, [&](int64_t, int k) { return response[k]; });
    return invert(backend(), stft, frames, 300, method).arrays.at("waveform");
  };
  reference::Signal windowed = reference::to_signal(taps);
  for (double n = 0; auto& tap : windowed) tap *= 0.5 + 0.5 * std::cos(std::numbers::pi * n++ / 10);
  std::vector<double> expected(300);
  for (int64_t n = 0; double& sample : expected) {
    sample = reference::convolve_at(reference::to_signal(clip), windowed, 0, n++).real();
  }
  EXPECT_LT(error_db(filtered(1, InverseMethod::kSummation), expected), -120);
  EXPECT_GT(error_db(filtered(1, InverseMethod::kOverlapAdd), expected), -20);
}

TEST_P(EachBackend, SummationOfEditedChannelsIsTheFilterBankSum) {
  const Samples clip = noise(150, 1);
  const StftParams stft = bank(12, 48, 1, {.portnoff = true});
  const reference::BinGain gain = [](int64_t sample, int k) {
    return std::cos(static_cast<double>(sample * std::min(k, 12 - k)));
  };
  Samples frames = heterodyned(backend(), stft, clip);
  multiply_bins(frames, 7, gain);
  EXPECT_LT(error_db(invert(backend(), stft, frames, 150, {}).arrays.at("waveform"),
                     reference::filter_bank_sum(clip, make_window(stft), 12, gain)),
            -120);
}

TEST_P(EachBackend, SummationGivesTheSameAnswerForAnyChunking) {
  const StftParams stft = bank(16, 128, 4, {.portnoff = true}, Padding::kFull);
  const Samples frames = heterodyned(backend(), stft, noise(100, 1));
  for (const std::optional<int64_t> length : {std::optional<int64_t>(100), {}}) {
    const StftModel model{stft, kRateHz, {}, length};
    EXPECT_TRUE(
        same(synthesize(backend(), model, frames, 18), synthesize(backend(), model, frames)));
  }
}

}  // namespace
}  // namespace spectrail::test
