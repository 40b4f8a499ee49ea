// Nonuniform filter banks, both ways.
#include "tests/support/each_backend.h"
#include "tests/support/filter_reference.h"

namespace spectrail::test {
namespace {

using reference::Signal;

Channels channels_of(const BandSpec& spec) {
  return {spec.complex_input ? 2 : 1};
}

Samples noise_for(const BandSpec& spec, int64_t length, uint32_t seed) {
  return noise(length * channels_of(spec).count, seed);
}

Output split(Backend& backend, const BandSpec& spec, const Samples& clip) {
  return analyze(backend, make_spec({"bands"}, spec), clip, {.channels = channels_of(spec)});
}

BandsModel model_of(const Output& bands) {
  return bands.report.bands_model.value_or(BandsModel());
}

double round_trip_db(Backend& backend, const BandSpec& spec, const Samples& clip) {
  const Output bands = split(backend, spec, clip);
  return error_db(synthesize(backend, model_of(bands), bands), clip);
}

// The error of the band that differs most.
double against_direct_filters_db(Backend& backend, const BandSpec& spec, const Samples& clip) {
  const Output bands = split(backend, spec, clip);
  const std::vector<Signal> expected = reference::band_signals(
      reference::to_signal(clip, spec.complex_input), spec, design_bands(spec, kRateHz));
  EXPECT_EQ(bands.arrays.size(), expected.size());
  double worst_db = -INFINITY;
  for (size_t b = 0; b < expected.size(); ++b) {
    const double db = error_db(bands.arrays.at(band_array_name(b)),
                               reference::flatten(std::vector<Signal>{expected[b]}));
    if (std::isnan(db)) return db;
    worst_db = std::max(worst_db, db);
  }
  return worst_db;
}

// Triangles that peak at 0, 1, 3 and 8 kHz, given every 250 Hz.
BandSpec triangles(BandMode mode, bool complex_input) {
  const std::vector<int> peaks{0, 4, 12, 32};
  BandSpec spec{.shapes = std::vector(4, std::vector<float>(33)), .mode = mode};
  spec.complex_input = complex_input;
  for (size_t b = 1; b < peaks.size(); ++b) {
    for (int i = peaks[b - 1]; i <= peaks[b]; ++i) {
      spec.shapes[b][i] =
          static_cast<float>(i - peaks[b - 1]) / static_cast<float>(peaks[b] - peaks[b - 1]);
      spec.shapes[b - 1][i] = 1 - spec.shapes[b][i];
    }
  }
  return spec;
}

BandSpec moving_bank(BandMode mode) {
  return {.mode = mode,
          .keyframes = {{0.01, {1000, 3000}, {}},
                        {0.04, {2000, 6000}, {0, -6, 3}},
                        {0.045, {}, {-20, 0, 0}},
                        {0.045, {500, 1500}, {}}}};
}

TEST_P(EachBackend, TheExamplesChannelsEqualDirectFilteringAndDecimation) {
  for (const BandMode mode : {BandMode::kDecimated, BandMode::kFullRate, BandMode::kCritical}) {
    for (const bool complex_input : {true, false}) {
      const BandSpec spec = example_bank(mode, complex_input);
      EXPECT_LT(against_direct_filters_db(backend(), spec, noise_for(spec, 1000, 1)), -120);
    }
  }
}

TEST_P(EachBackend, AnyBanksChannelsEqualDirectFilteringAndDecimation) {
  for (uint32_t seed = 0; seed < 24; ++seed) {
    Dice dice(seed);
    const BandSpec spec = random_bank(dice);
    const Samples clip = noise_for(spec, dice.between(1, seed % 4 == 0 ? 9 : 900), seed);
    EXPECT_LT(against_direct_filters_db(backend(), spec, clip), -120) << seed;
  }
}

TEST_P(EachBackend, ShortFiltersAndLargeFftsEqualDirectFiltering) {
  const std::vector<BandSpec> specs{
      {.edges_hz = {4000}, .n_fft = 64, .filter_length = 33},
      {.edges_hz = {2000, 5000}, .n_fft = 512, .filter_length = 61},
      {.edges_hz = {20, 45, 90}, .n_fft = 8192, .filter_length = 4097},
      {.layout = "octave", .mode = BandMode::kCritical, .n_fft = 8},
  };
  for (const BandSpec& spec : specs) {
    EXPECT_LT(against_direct_filters_db(backend(), spec, noise(300, 1)), -120)
        << spec.n_fft.value_or(0);
  }
}

TEST_P(EachBackend, ShapedBandsEqualDirectFilteringAndComeBack) {
  for (const bool complex_input : {false, true}) {
    for (const BandMode mode : {BandMode::kDecimated, BandMode::kFullRate}) {
      const BandSpec spec = triangles(mode, complex_input);
      const Samples clip = noise_for(spec, 700, 1);
      EXPECT_LT(against_direct_filters_db(backend(), spec, clip), -120);
      EXPECT_LT(round_trip_db(backend(), spec, clip), mode == BandMode::kFullRate ? -120 : -80);
    }
  }
}

TEST_P(EachBackend, MovingBandsEqualCrossFadedFilters) {
  const Samples clip = noise(1500, 1);
  EXPECT_LT(against_direct_filters_db(backend(), moving_bank(BandMode::kDecimated), clip), -120);
  EXPECT_LT(against_direct_filters_db(backend(), moving_bank(BandMode::kFullRate), clip), -120);
  const BandSpec critical{.edges_hz = {3000},
                          .mode = BandMode::kCritical,
                          .keyframes = {{0, {}, {0, -12}}, {0.05, {}, {-12, 0}}}};
  EXPECT_LT(against_direct_filters_db(backend(), critical, clip), -120);
}

TEST_P(EachBackend, MovingBandsComeBack) {
  BandSpec spec = moving_bank(BandMode::kDecimated);
  spec.keyframes.pop_back();
  for (BandKeyframe& keyframe : spec.keyframes) keyframe.gains_db.clear();
  EXPECT_LT(round_trip_db(backend(), spec, noise(1500, 1)), -80);
}

TEST_P(EachBackend, ZeroedStopBandsDifferByNoMoreThanTheAttenuation) {
  BandSpec spec = example_bank();
  spec.zero_stop_bands = true;
  const Samples clip = noise_for(spec, 1000, 1);
  EXPECT_THAT(against_direct_filters_db(backend(), spec, clip),
              testing::AllOf(testing::Gt(-110), testing::Lt(-75)));
  EXPECT_LT(round_trip_db(backend(), spec, clip), -80);
}

TEST_P(EachBackend, TheExampleComesBackAsFarDownAsPromised) {
  for (const bool complex_input : {true, false}) {
    BandSpec spec = example_bank(BandMode::kDecimated, complex_input);
    const Samples clip = noise_for(spec, 2001, 1);
    EXPECT_LT(round_trip_db(backend(), spec, clip), -86);
    spec.attenuation_db = 120;
    EXPECT_LT(round_trip_db(backend(), spec, clip), -110);
    for (const BandMode mode : {BandMode::kFullRate, BandMode::kCritical}) {
      EXPECT_LT(round_trip_db(backend(), example_bank(mode, complex_input), clip), -120);
    }
  }
}

TEST_P(EachBackend, OversampledAndOptimalChannelsEqualDirectFiltering) {
  for (const double oversampling : {1, 4}) {
    for (const BandWindow window : {BandWindow::kChebyshev, BandWindow::kOptimal}) {
      BandSpec spec = example_bank(BandMode::kDecimated, window == BandWindow::kChebyshev);
      spec.window = window;
      spec.oversampling = oversampling;
      const Samples clip = noise_for(spec, 600, 1);
      EXPECT_LT(against_direct_filters_db(backend(), spec, clip), -120);
      EXPECT_EQ(split(backend(), spec, clip).report.warnings.size(), oversampling == 1 ? 1 : 0);
      EXPECT_LT(round_trip_db(backend(), spec, clip), oversampling == 1 ? -10 : -80);
    }
  }
}

// Figures 6 to 8 of "Audio FFT Filter Banks". The edges are the octaves of bins 16 to 256.
TEST_P(EachBackend, CriticalChebyshevBandsReturnAnImpulseButAliasAStepToHalfTheRate) {
  BandSpec spec{.complex_input = true, .n_fft = 256, .oversampling = 1};
  for (const int bin : {0, 16, 32, 64, 128, 256})
    spec.edges_hz.push_back((bin - 0.5) * kRateHz / 256);
  Samples impulse(2048);
  impulse[1024] = 1;
  const Output bands = split(backend(), spec, impulse);
  int points = 0;
  for (const Band& band : model_of(bands).layout.bands) points += band.ifft_size;
  EXPECT_EQ(points, 256);
  EXPECT_LT(round_trip_db(backend(), spec, impulse), -80);

  const Samples step = merge_channels({Samples(1024, 1), Samples(1024)});
  const Output aliased = split(backend(), spec, step);
  const Samples rebuilt = synthesize(backend(), model_of(aliased), aliased);
  std::complex<double> at_half_the_rate = 0;
  for (size_t n = 384; n < 640; ++n)
    at_half_the_rate +=
        std::complex<double>(rebuilt[2 * n], rebuilt[2 * n + 1]) * (n % 2 == 0 ? 1.0 : -1.0);
  EXPECT_GT(std::abs(at_half_the_rate) / 256, 0.1);
}

TEST_P(EachBackend, AnyBankComesBack) {
  for (uint32_t seed = 0; seed < 24; ++seed) {
    Dice dice(seed);
    const BandSpec spec = random_bank(dice);
    const Samples clip = noise_for(spec, dice.between(1, seed % 4 == 0 ? 9 : 900), seed);
    EXPECT_LT(round_trip_db(backend(), spec, clip), spec.mode == BandMode::kDecimated ? -80 : -120)
        << seed;
  }
}

TEST_P(EachBackend, EditedChannelsSoundAsTheSameEditAtFullRate) {
  // A mute, a gain, and a slow fade, which a decimated channel can hold.
  const auto edited = [&](BandMode mode) {
    Output bands = split(backend(), example_bank(mode, false), noise(3000, 1));
    const BandLayout layout = model_of(bands).layout;
    std::ranges::fill(bands.arrays.at("band_0"), 0.0F);
    for (float& value : bands.arrays.at("band_2")) value *= -3;
    Samples& faded = bands.arrays.at("band_1");
    for (int64_t i = 0; i < std::ssize(faded); ++i) {
      const int64_t time = layout.first_sample() + i / 2 * layout.n_fft / layout.bands[1].ifft_size;
      faded[i] *= std::cos(static_cast<float>(time) / 500);
    }
    return synthesize(backend(), model_of(bands), bands);
  };
  EXPECT_LT(error_db(edited(BandMode::kDecimated), edited(BandMode::kFullRate)), -80);
}

TEST_P(EachBackend, BandsGiveTheSameAnswerForAnyChunkingBothWays) {
  for (uint32_t seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const BandSpec bank = seed < 2 ? moving_bank(static_cast<BandMode>(seed)) : random_bank(dice);
    AnalysisSpec spec = make_spec({"bands", "band-energy"}, bank);
    spec.spectral.params.stft.framing.hop = dice.between(1, 300);
    const Channels channels{bank.complex_input ? 2 : dice.between(1, 2)};
    const Samples clip = noise(int64_t{channels.count} * dice.between(900, 1600), seed);
    const Output whole = analyze(backend(), spec, clip, {.channels = channels});
    const size_t rows = dice.flip() ? 1 : dice.between(2, 500);
    EXPECT_TRUE(same(analyze(backend(), spec, clip, {rows * channels.count, channels}), whole));
    EXPECT_TRUE(same(synthesize(backend(), model_of(whole), whole, 1),
                     synthesize(backend(), model_of(whole), whole)));
  }
}

TEST_P(EachBackend, NeighboursDoNotChangeBands) {
  for (const BandSpec& bank :
       {example_bank(), example_bank(BandMode::kCritical, false), moving_bank({})}) {
    const std::vector<Samples> clips{noise_for(bank, 900, 1), noise_for(bank, 1, 2),
                                     noise_for(bank, 1700, 3)};
    Neighbours forth;
    for (const Samples& clip : clips) forth.add(make_spec({"bands"}, bank), clip);
    EXPECT_GE(forth.run(backend()), 3);
    Neighbours back;
    for (size_t i = 0; i < clips.size(); ++i) {
      const Output bands = forth.output(i);
      EXPECT_TRUE(same(bands, split(backend(), bank, clips[i])));
      back.add(model_of(bands), interleave_blocks(model_of(bands), bands));
    }
    EXPECT_EQ(back.run(backend()), 3);
    for (size_t i = 0; i < clips.size(); ++i) {
      EXPECT_TRUE(same(back.output(i).arrays.at("waveform"),
                       synthesize(backend(), model_of(forth.output(i)), forth.output(i))));
    }
  }
}

TEST_P(EachBackend, EachChannelHasItsOwnBandsAndComesBack) {
  const std::vector<Samples> channels{noise(700, 1), noise(700, 2), noise(700, 3, 0.1F)};
  const BandSpec bank = example_bank(BandMode::kDecimated, false);
  const Samples clip = merge_channels(channels);
  const Output all = analyze(backend(), make_spec({"bands"}, bank), clip, {.channels = {3, true}});
  for (const auto& [name, alone] : split(backend(), bank, channels[2]).arrays) {
    Samples last;
    for (size_t i = 0; i < alone.size(); ++i)
      last.push_back(all.arrays.at(name).at(i / 2 * 6 + 4 + i % 2));
    EXPECT_TRUE(same(last, alone));
  }
  EXPECT_LT(error_db(synthesize(backend(), model_of(all), all), clip), -80);
}

TEST_P(EachBackend, AnEmptyClipHasEmptyBands) {
  for (const BandMode mode : {BandMode::kDecimated, BandMode::kFullRate, BandMode::kCritical}) {
    const Output bands =
        analyze(backend(), make_spec({"bands", "band-energy"}, example_bank(mode, false)), {});
    EXPECT_GT(bands.arrays.size(), 4);
    EXPECT_THAT(bands.arrays, testing::Each(testing::Pair(testing::_, testing::IsEmpty())));
    EXPECT_TRUE(synthesize(backend(), model_of(bands), bands).empty());
  }
}

TEST_P(EachBackend, BandEnergyIsTheMeanSquareOverEachHop) {
  for (const int hop : {1, 37, 256, 700}) {
    const BandSpec bank = example_bank(BandMode::kFullRate, false);
    AnalysisSpec spec = make_spec({"band-energy"}, bank);
    spec.spectral.params.stft.framing.hop = hop;
    const BandDesign design = design_bands(bank, kRateHz);
    const Samples clip = noise(1500, hop);
    // From half a hop before the clip to half a hop after it, where the filters ring.
    Signal padded = reference::to_signal(clip);
    padded.resize(padded.size() + hop);
    const std::vector<Signal> bands = reference::band_signals(padded, bank, design);
    std::vector<double> expected;
    for (int centre = 0; centre <= 1500; centre += hop) {
      for (size_t b = 0; b < bands.size(); ++b) {
        double sum = 0;
        for (int n = std::max(0, centre - hop / 2); n < centre - hop / 2 + hop; ++n) {
          sum += std::norm(bands[b].at(n));
        }
        expected.push_back(sum / hop / (b == 0 || b + 1 == bands.size() ? 1 : 2));
      }
    }
    EXPECT_LT(error_db(analyze(backend(), spec, clip).arrays.at("band-energy"), expected), -115)
        << hop;
  }
}

TEST_P(EachBackend, ATonesEnergyIsItsPowerInItsOwnBand) {
  const AnalysisSpec spec =
      make_spec({"band-energy"}, BandSpec{.edges_hz = {500, 2000, 4000}, .n_fft = 512});
  for (size_t band = 0; const double hz : {0.0, 1234.0, 3000.0, 8000.0}) {
    // The residual bands are real, so only a steady level has a steady power there.
    const bool residual = hz == 0 || hz == 8000;
    Samples clip = tone(4096, hz / kRateHz);
    for (size_t n = 0; residual && n < clip.size(); ++n)
      clip[n] = hz > 0 && n % 2 == 1 ? -0.5F : 0.5F;
    const Samples energy = analyze(backend(), spec, clip).arrays.at("band-energy");
    ASSERT_EQ(energy.size(), 9 * 4);
    for (size_t b = 0; b < 4; ++b) {
      const double power = residual ? 0.25 : 0.125;
      EXPECT_NEAR(energy[16 + b], b == band ? power : 0, b == band ? 2e-5 : 1e-8) << hz;
    }
    ++band;
  }
}

}  // namespace
}  // namespace spectrail::test
