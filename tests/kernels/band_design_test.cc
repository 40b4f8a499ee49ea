// The designs of banks and the reports on windows, against the papers' figures.
#include "kernels/design/band_filters.h"
#include "kernels/design/window_report.h"
#include "kernels/ops/interleaver.h"
#include "tests/support/clips.h"
#include "tests/support/filter_reference.h"

namespace spectrail::test {
namespace {

using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Lt;
using testing::Pair;

std::vector<int> ifft_sizes(const BandLayout& layout) {
  std::vector<int> sizes(layout.bands.size());
  std::ranges::transform(layout.bands, sizes.begin(), &Band::ifft_size);
  return sizes;
}

TEST(BandDesign, DerivesSmithsExample) {
  const BandDesign design = design_bands(example_bank(), kRateHz);
  const BandLayout& layout = design.layout;
  EXPECT_EQ(design.window, (WindowSpec{"chebyshev", 80, true}));
  EXPECT_EQ(design.filter_length, 127);
  EXPECT_EQ(layout.transition_bins, 7);
  // The paper counts bins from 1, and includes both ends.
  std::vector<std::pair<int, int>> passes;
  std::vector<std::pair<int, int>> iffts;
  for (const Band& band : std::span(layout.bands).subspan(1)) {
    passes.emplace_back(band.pass.first + 1, band.pass.end());
    iffts.emplace_back(layout.ifft_first_bin(band) + 1,
                       layout.ifft_first_bin(band) + band.ifft_size);
  }
  EXPECT_THAT(passes,
              ElementsAre(Pair(8, 15), Pair(16, 31), Pair(32, 63), Pair(64, 127), Pair(128, 248)));
  EXPECT_THAT(iffts,
              ElementsAre(Pair(1, 32), Pair(9, 40), Pair(25, 88), Pair(57, 184), Pair(1, 256)));
  EXPECT_EQ(layout.bands[0], (Band{{-8, 15}, 32}));
  EXPECT_THAT(measure_stop_bands_db(design), Each(Lt(-80)));
}

TEST(BandDesign, MeasuresStopBandsAsTheTapsGiveThem) {
  for (const BandWindow window :
       {BandWindow::kChebyshev, BandWindow::kKaiser, BandWindow::kBlackmanHarris}) {
    const BandDesign design =
        design_bands({.edges_hz = {1000, 3000}, .n_fft = 256, .window = window}, kRateHz);
    const std::vector<double> measured_db = measure_stop_bands_db(design);
    const int transition = design.layout.transition_bins;
    for (size_t b = 0; const Band& band : design.layout.bands) {
      const reference::Signal taps = reference::windowed_taps(reference::rectangle(band.pass, 256),
                                                              make_window(design.window, 127));
      double peak = 0;
      for (int step = 32 * (band.pass.end() - 1 + transition);
           step <= 32 * (256 + band.pass.first - transition); ++step) {
        std::complex<double> sum = 0;
        for (const auto& tap : taps)
          sum = sum * std::polar(1.0, std::numbers::pi * step / 4096) + tap;
        peak = std::max(peak, std::abs(sum));
      }
      EXPECT_NEAR(measured_db[b++], 20 * std::log10(peak), 0.2);
      EXPECT_LT(peak, 1e-4);
    }
  }
}

TEST(BandDesign, MostOfTheExamplesStopBandsAreUnder90Decibels) {  // Figure 10
  const std::vector<double> levels_db =
      measure_stop_bands_db(design_bands(example_bank(), kRateHz));
  EXPECT_GT(2 * std::ranges::count_if(levels_db, [](double db) { return db < -90; }),
            levels_db.size());
}

TEST(BandDesign, ARectangularBandOfOneBinHasTheSideLobesOfTheAliasedSinc) {  // Figure 4
  const BandDesign design = design_bands(
      {.layout = "octave", .mode = BandMode::kCritical, .complex_input = true, .n_fft = 64},
      kRateHz);
  EXPECT_NEAR(measure_stop_bands_db(design)[0], -13.26, 0.2);  // measured at 8 points a bin
}

TEST(BandDesign, AnOptimalPrototypeMeetsItsSpecAndBeatsTheWindowMethod) {
  double mean_gain_db = 0;
  for (uint32_t seed = 0; seed < 16; ++seed) {
    Dice dice(seed);
    BandSpec spec{.window = BandWindow::kOptimal,
                  .attenuation_db = dice.between(60, 120),
                  .transition_hz = 800 >> dice.between(0, 6)};
    for (int b = 0, hz = 0; b < 5; ++b) spec.edges_hz.push_back(hz += dice.between(900, 1300));
    const BandDesign design = design_bands(spec, kRateHz);
    const double worst_db = std::ranges::max(measure_stop_bands_db(design));
    EXPECT_LE(1.0 * design.layout.transition_bins * kRateHz / design.layout.n_fft,
              spec.transition_hz)
        << seed;
    EXPECT_NEAR(worst_db, -spec.attenuation_db.value_or(0) - 4, 4) << seed;
    // At some widths, the ripples of a band's two edges happen to cancel under the window.
    const double gain_db =
        std::ranges::max(measure_stop_bands_db(by_window_method(design))) - worst_db;
    EXPECT_GT(gain_db, -0.5) << seed;
    mean_gain_db += gain_db / 16;
  }
  EXPECT_GT(mean_gain_db, 2);
}

TEST(BandDesign, QuasiOctavesFillTheirInverseFfts) {
  BandSpec spec = example_bank();
  spec.layout = "quasi-octave";
  const BandLayout layout = design_bands(spec, kRateHz).layout;
  EXPECT_EQ(layout.bands.back().pass.count, 128 - 2 * 7);
  for (const Band& band : std::span(layout.bands).subspan(1)) {
    EXPECT_EQ(band.pass.count + 2 * layout.transition_bins, band.ifft_size);
  }
}

TEST(BandDesign, TheCriticalOctavesAreThoseOfThePapersFirstFigure) {
  BandSpec spec{.layout = "octave", .mode = BandMode::kCritical, .complex_input = true, .n_fft = 8};
  EXPECT_THAT(ifft_sizes(design_bands(spec, kRateHz).layout), ElementsAre(1, 1, 2, 4));
  spec.complex_input = false;
  spec.n_fft = 16;
  const BandLayout real = design_bands(spec, kRateHz).layout;
  EXPECT_THAT(ifft_sizes(real), ElementsAre(1, 1, 2, 4));
  EXPECT_EQ(real.edge_hz(real.bands[3].pass.first), 4000);
}

TEST(BandDesign, EveryLayoutTilesTheSpectrumAndHoldsItsTransitions) {
  for (const char* name : {"octave", "quasi-octave", "third-octave", "1/1-octave", "1/12-octave",
                           "bark", "erb", "mel"}) {
    for (const int rate_hz : {8000, 22050, 44100, 96000}) {
      for (const bool complex_input : {false, true}) {
        SCOPED_TRACE(fmt::format("{} {} {}", name, rate_hz, complex_input));
        BandSpec spec{.layout = name, .complex_input = complex_input};
        const BandLayout layout = design_bands(spec, rate_hz).layout;
        const BinRange first = layout.bands.front().pass;
        const BinRange last = layout.bands.back().pass;
        if (complex_input) {
          EXPECT_EQ(last.end() - first.first, layout.n_fft);
        } else {
          EXPECT_EQ(first.first + first.end(), 1);
          EXPECT_EQ(last.first + last.end(), layout.n_fft + 1);
        }
        for (int edge = first.first; const Band& band : layout.bands) {
          EXPECT_EQ(std::exchange(edge, band.pass.end()), band.pass.first);
          EXPECT_GE(band.pass.count, layout.transition_bins);
          const int needed = std::min(band.pass.count + 2 * layout.transition_bins, layout.n_fft);
          EXPECT_TRUE(needed <= band.ifft_size && band.ifft_size < 2 * needed);
        }
        spec.min_hz = std::string_view(name).ends_with("octave") ? 25 : 0;
        spec.n_fft = layout.n_fft / 2;
        EXPECT_THAT(rejection([&] { design_bands(spec, rate_hz); }),
                    HasSubstr(fmt::format("an n_fft of {} would", layout.n_fft)));
      }
    }
  }
}

TEST(BandDesign, NamedLayoutsHaveTheirPublishedEdges) {
  const auto expect_edge = [](const BandSpec& spec, size_t band, double hz) {
    const BandLayout layout = design_bands(spec, 44100).layout;
    EXPECT_NEAR(layout.edge_hz(layout.bands.at(band).pass.first), hz, 0.05 + 22050.0 / layout.n_fft)
        << spec.layout;
  };
  expect_edge({}, 1, 22.39);  // IEC 61260: under 25 Hz, and around 1 kHz
  expect_edge({}, 17, 891.25);
  expect_edge({}, 18, 1122.02);
  expect_edge({.layout = "1/2-octave", .min_hz = 1000}, 1, 1000);
  expect_edge({.layout = "bark"}, 8, 920);
  expect_edge({.layout = "bark"}, 24, 15500);
  expect_edge({.layout = "erb"}, 15, 920.5);
  expect_edge({.layout = "mel", .max_hz = 8000, .band_count = 2}, 1, 1767.8);  // 1420 mel
}

TEST(BandDesign, AMovingBandKeepsOneRateThatServesAllItsPlaces) {
  const BandSpec spec{.n_fft = 512, .keyframes = {{0, {500, 1000}, {}}, {1, {3000, 3500}, {}}}};
  const BandDesign design = design_bands(spec, kRateHz);
  EXPECT_EQ(design.partitions[0].passes[1].count, 16);
  EXPECT_EQ(design.layout.bands[1], (Band{{17, 96}, 128}));
}

TEST(BandDesign, NamesWhatIsWrong) {
  const std::vector<std::pair<BandSpec, std::string>> cases{
      {{.layout = "1/0-octave"}, "the bands in an octave must be from 1 to 96"},
      {{.layout = "gamma\ntone"}, R"(unknown band layout "gamma\ntone")"},
      {{.layout = "bark", .edges_hz = {100}}, "only one of"},
      {{.edges_hz = {200, 100}}, "100 Hz follows 200 Hz"},
      {{.edges_hz = {NAN}}, "cannot lie at nan Hz"},
      {{.edges_hz = {9000}}, "above half the sample rate"},
      {{.edges_hz = {100, 100.001}}, "needs an n_fft above 1048576"},
      {{.edges_hz = {-9000, 9000}, .complex_input = true}, "does not hold"},
      {{.shapes = {{1, 0}, {0, 0.5F}}}, "must sum to one, but give 0.5 at point 1"},
      {{.shapes = {{1, 0}, {0, 1, 1}}}, "shape 1 has 3 points"},
      {{.min_hz = 9000}, "no band of the layout"},
      {{.n_fft = 1000}, "power of two"},
      {{.filter_length = 127}, "with a filter length of 16383 would"},
      {{.filter_length = 128}, "must be odd"},
      {{.mode = BandMode::kCritical, .attenuation_db = 90}, "is rectangular"},
      {{.keyframes = {{1, {}, {}}, {0.5, {}, {}}}}, "0.5 s follows 1 s"},
      {{.edges_hz = {1000}, .keyframes = {{0, {}, {0, 0, 0}}}}, "3 gains, but the bank has 2"},
      {{.edges_hz = {1000}, .keyframes = {{0, {}, {0, NAN}}}}, "at most 120 dB"},
      {{.keyframes = {{0, {1000}, {}}, {1, {1000, 2000}, {}}}}, "make 3 bands"},
  };
  for (const auto& [spec, cause] : cases) {
    EXPECT_THAT(rejection([&] { design_bands(spec, kRateHz); }), HasSubstr(cause));
  }
}

TEST(WindowReport, GivesSmithsHopTables) {
  constexpr int kLength = 840;  // a multiple of every divisor in the tables
  const std::vector<std::pair<std::string, int>> terms{
      {"boxcar", 1}, {"hann", 2}, {"hamming", 2}, {"blackman", 3}, {"blackman-harris", 4}};
  for (const auto& [name, count] : terms) {
    SCOPED_TRACE(name);
    const WindowReport report = report_on_window({name}, kLength, 1024, 1);
    EXPECT_EQ(report.overlap_add.alias_safe_hop, kLength / (2 * count));
    EXPECT_EQ(report.overlap_add.exact_hop, kLength / count);
    EXPECT_EQ(report.weighted_overlap_add.alias_safe_hop, kLength / (4 * count - 2));
    EXPECT_EQ(report.weighted_overlap_add.exact_hop, kLength / (2 * count - 1));
  }
}

TEST(WindowReport, GivesTheTextbookSideLobes) {
  const std::vector<std::pair<WindowSpec, double>> levels{
      {{"boxcar"}, -13.3},   {{"hann"}, -31.5},          {{"hamming"}, -42.7},
      {{"blackman"}, -58.1}, {{"blackman-harris"}, -92}, {{"chebyshev", 70, true}, -70}};
  for (const auto& [window, level_db] : levels) {
    EXPECT_NEAR(report_on_window(window, 512, 512, 1).overlap_add.side_lobe_db, level_db, 0.06);
  }
}

TEST(WindowReport, ThePeriodicHammingOf33SumsTo108AtAHopOf16) {
  // Smith's is hamming(33) with its last sample zeroed.
  const std::vector<double> symmetric = make_window({"hamming", {}, true}, 33);
  WindowSpec zeroed{.samples = {symmetric.begin(), symmetric.end()}};
  zeroed.samples.back() = 0;
  for (const WindowReport& report :
       {report_on_window(zeroed, 33, 64, 16), report_on_window({"hamming"}, 32, 64, 16)}) {
    const OverlapReport& sum = report.overlap_add;
    EXPECT_THAT((std::array{sum.mean, sum.min, sum.max, sum.poisson_min, sum.poisson_max}),
                Each(testing::DoubleNear(1.08, 2e-7)));
    EXPECT_EQ(sum.exact_hop, 16);
    EXPECT_EQ(sum.alias_safe_hop, 8);
    EXPECT_THAT(warn_of_hop(report, 16, false), ElementsAre(HasSubstr("safe up to a hop of 8")));
    EXPECT_TRUE(warn_of_hop(report, 8, false).empty());
  }
  EXPECT_NEAR(report_on_window({"hamming", {}, true}, 33, 64, 16).overlap_add.max, 1.16, 1e-12);
}

TEST(WindowReport, GivesTheKaiserExample) {
  const WindowReport report = report_on_window({"kaiser", 8, true}, 33, 64, 6);
  const OverlapReport& sum = report.overlap_add;
  EXPECT_NEAR(sum.side_lobe_db, -58, 0.5);
  EXPECT_EQ(sum.alias_safe_hop, 6);
  EXPECT_TRUE(warn_of_hop(report, 6, false).empty());

  std::vector<double> sums(6);
  for (int n = 0; n < 33; ++n) {
    sums[n % 6] += std::cyl_bessel_i(0, std::sqrt(n * (32.0 - n)) / 2) / std::cyl_bessel_i(0, 8);
  }
  const reference::Spectrum harmonics = reference::dft(sums);
  const double hum =
      2 * std::abs(harmonics[1]) + 2 * std::abs(harmonics[2]) + std::abs(harmonics[3]);
  EXPECT_NEAR(sum.min, std::ranges::min(sums), 1e-12);
  EXPECT_NEAR(sum.max, std::ranges::max(sums), 1e-12);
  EXPECT_NEAR(sum.poisson_min, (harmonics[0].real() - hum) / 6, 1e-12);
  EXPECT_NEAR(sum.poisson_max, (harmonics[0].real() + hum) / 6, 1e-12);
}

TEST(WindowReport, ThePoissonBoundsHoldForAnyWindowAndHop) {
  for (uint32_t seed = 0; seed < 12; ++seed) {
    Dice dice(seed);
    const int length = dice.between(3, 40);
    WindowSpec window{.samples = noise(length, seed)};
    for (float& sample : window.samples) sample += 0.5F;
    const WindowReport report = report_on_window(window, length, 64, dice.between(1, 50));
    for (const OverlapReport& sum : {report.overlap_add, report.weighted_overlap_add}) {
      EXPECT_LE(sum.poisson_min, sum.min + 1e-12);
      EXPECT_GE(sum.poisson_max, sum.max - 1e-12);
    }
  }
}

TEST(WindowReport, OnlyShortAndPortnoffWindowsAreNyquist) {
  EXPECT_TRUE(report_on_window({"hamming"}, 31, 16, 1).is_nyquist);
  EXPECT_TRUE(report_on_window({.name = "hamming", .portnoff = true}, 128, 16, 1).is_nyquist);
  const WindowReport plain = report_on_window({"hann"}, 64, 16, 1);
  EXPECT_FALSE(plain.is_nyquist);
  EXPECT_NEAR(plain.nyquist_error, 0.5, 1e-12);
}

TEST(Interleaver, JoinsPiecesInAnyOrderAndBoundsWhatWaits) {
  const std::vector<InputArray> arrays{{ArrayInfo{"slow"}, 1}, {ArrayInfo{"fast"}, 2}};
  Interleaver interleaver(arrays);
  interleaver.add(1, to_bytes(Samples{1, 2, 3}));
  EXPECT_TRUE(interleaver.take(false).empty());
  interleaver.add(0, to_bytes(Samples{8, 9}));
  EXPECT_THAT(to_floats(interleaver.take(false)), ElementsAre(8, 1, 2));
  EXPECT_THAT(to_floats(interleaver.take(true)), ElementsAre(9, 3, 0));

  interleaver.add(1, std::string(Interleaver::kMaxWaitingBytes + 16, '\0'));
  EXPECT_THAT([&] { interleaver.take(false); },
              testing::ThrowsMessage<Error>(HasSubstr("256 MiB ahead")));
  EXPECT_THAT(rejection([&] { interleaver.take(true); }), HasSubstr("must span the same time"));
}

}  // namespace
}  // namespace spectrail::test
