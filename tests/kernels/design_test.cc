// Windows and mel banks against closed forms. tests/python compares every window with SciPy's.
#include <numeric>

#include "kernels/design/dct.h"
#include "kernels/formulas/elementary.h"
#include "tests/support/reference.h"
#include "tests/support/signals.h"

namespace spectrail::test {
namespace {

using testing::HasSubstr;

TEST(Window, HannHasItsTextbookValues) {
  EXPECT_LT(max_difference(make_window({"hann"}, 4), std::vector{0.0, 0.5, 1.0, 0.5}), 1e-15);
  EXPECT_LT(
      max_difference(make_window({"hann", {}, true}, 5), std::vector{0.0, 0.5, 1.0, 0.5, 0.0}),
      1e-15);
}

TEST(Window, PeriodicIsSymmetricWithoutItsLastSample) {
  for (const std::string& name : window_names()) {
    const std::optional<double> parameter = name == "gaussian" ? std::optional(3.0) : std::nullopt;
    std::vector<double> symmetric = make_window({name, parameter, true}, 17);
    EXPECT_LT(max_difference(symmetric, std::vector(symmetric.rbegin(), symmetric.rend())), 1e-14)
        << name;
    symmetric.pop_back();
    EXPECT_EQ(make_window({name, parameter}, 16), symmetric) << name;
  }
}

TEST(Window, NamesWhatIsWrong) {
  const auto problem = [](const WindowSpec& spec, int length) {
    return rejection([&] { make_window(spec, length); });
  };
  EXPECT_THAT(problem({"han\nn"}, 8),
              HasSubstr(R"(unknown window "han\nn"; the windows are hann)"));
  EXPECT_THAT(problem({""}, 8), HasSubstr("unknown window"));
  EXPECT_THAT(problem({"hann", 2.0}, 8), HasSubstr("takes no parameter"));
  EXPECT_THAT(problem({"kaiser", NAN}, 8), HasSubstr("beta must be from 0 to 100"));
  EXPECT_THAT(problem({"hann", {}, true}, 2), HasSubstr("zero everywhere"));
  EXPECT_THAT(problem({.samples = {1, NAN}}, 2), HasSubstr("window sample 1"));
  EXPECT_THAT(problem({.samples = {1, 1}}, 3), HasSubstr("2 samples but win_length is 3"));
}

TEST(MelBank, EqualsTheDenseDefinition) {
  for (uint32_t seed = 0; seed < 60; ++seed) {
    Dice dice(seed);
    const MelSpec spec{dice.between(1, 90), 50.0 * dice.between(0, 9),
                       1000.0 * dice.between(-2, 12), static_cast<MelScale>(dice.between(0, 2)),
                       dice.flip()};
    const int n_fft = dice.between(8, 600);
    const MelBank bank = make_mel_bank(spec, 16000, n_fft);
    std::vector<float> dense;
    for (const MelBand& band : bank.bands) {
      std::vector<float> row(n_fft / 2 + 1);
      for (int i = 0; i < band.bin_count; ++i)
        row.at(band.first_bin + i) = bank.weights.at(band.first_weight + i);
      dense.insert(dense.end(), row.begin(), row.end());
    }
    EXPECT_LT(error_db(dense, reference::flatten(reference::mel_weights(spec, 16000, n_fft))), -140)
        << seed;
  }
}

TEST(Dct, IsOrthonormal) {
  constexpr int64_t kSize = 23;
  const std::vector<float> rows = make_dct(kSize, kSize, 0);
  for (int64_t a = 0; a < kSize; ++a) {
    for (int64_t b = 0; b < kSize; ++b) {
      const auto row = rows.begin() + a * kSize;
      EXPECT_NEAR(std::inner_product(row, row + kSize, rows.begin() + b * kSize, 0.0),
                  a == b ? 1 : 0, 1e-6);
    }
  }
}

TEST(Elementary, FunctionsKeepTheirStatedBounds) {
  for (const float u : noise(100'000, 1, 1)) {
    const float x = std::exp(80 * u);
    ASSERT_NEAR(fast_log(x), std::log(double{x}), 1e-7 + 1.2e-7 * std::abs(80 * u));
    ASSERT_NEAR(fast_exp(80 * u) / std::exp(double{80 * u}), 1, 4e-7);
    ASSERT_NEAR(cos_cycles(9 * u), std::cos(2 * std::numbers::pi * (9 * u)), 2e-6);
    const float re = x * std::cos(3000 * u);
    const float im = x * std::sin(3000 * u);
    ASSERT_NEAR(fast_atan2(im, re), std::atan2(double{im}, double{re}), 7e-7);
  }
}

}  // namespace
}  // namespace spectrail::test
