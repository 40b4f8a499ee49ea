#include "kernels/design/mel_bank.h"

#include <algorithm>
#include <cmath>

#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr double kSlaneyKneeHz = 1000;
constexpr double kSlaneyKneeMel = 15;
constexpr double kSlaneyLogStep = 1.8562979903656263 / 27;  // 27 mels span a factor of 6.4
constexpr double kHtkKneeHz = 700;

// HTK's constant factor cancels in the bank, so it is left out.
double hz_to_mel(double hz, MelScale scale) {
  if (scale != MelScale::kSlaney) return std::log1p(hz / kHtkKneeHz);
  if (hz < kSlaneyKneeHz) return hz * kSlaneyKneeMel / kSlaneyKneeHz;
  return kSlaneyKneeMel + std::log(hz / kSlaneyKneeHz) / kSlaneyLogStep;
}

double mel_to_hz(double mel, MelScale scale) {
  if (scale != MelScale::kSlaney) return kHtkKneeHz * std::expm1(mel);
  if (mel < kSlaneyKneeMel) return mel * kSlaneyKneeHz / kSlaneyKneeMel;
  return kSlaneyKneeHz * std::exp((mel - kSlaneyKneeMel) * kSlaneyLogStep);
}

// The left foot, then each band's peak, then the right foot.
std::vector<double> corner_frequencies_hz(const MelSpec& spec, int sample_rate_hz) {
  const double max_hz = spec.max_hz > 0 ? spec.max_hz : sample_rate_hz / 2.0 + spec.max_hz;
  require(spec.min_hz < max_hz, "the mel bands' f_min ({} Hz) must be below their f_max ({} Hz)",
          spec.min_hz, max_hz);
  const double low = hz_to_mel(spec.min_hz, spec.scale);
  const double step = (hz_to_mel(max_hz, spec.scale) - low) / (spec.band_count + 1);
  std::vector<double> corners{spec.min_hz};
  for (int i = 1; i <= spec.band_count; ++i) {
    corners.push_back(mel_to_hz(low + i * step, spec.scale));
  }
  corners.push_back(max_hz);
  return corners;
}

}  // namespace

MelBank make_mel_bank(const MelSpec& spec, int sample_rate_hz, int n_fft) {
  const std::vector<double> corners_hz = corner_frequencies_hz(spec, sample_rate_hz);
  const auto bin_hz = [&](int bin) { return static_cast<double>(bin) * sample_rate_hz / n_fft; };
  const auto axis = [&](double hz) {
    return spec.scale == MelScale::kKaldi ? hz_to_mel(hz, spec.scale) : hz;
  };
  const int last_bin = n_fft / 2;

  MelBank bank;
  int first_bin = 0;
  for (int b = 0; b < spec.band_count; ++b) {
    const double left = axis(corners_hz[b]);
    const double peak = axis(corners_hz[b + 1]);
    const double right = axis(corners_hz[b + 2]);
    const double height = spec.area_normalized ? 2 / (corners_hz[b + 2] - corners_hz[b]) : 1;
    while (first_bin <= last_bin && bin_hz(first_bin) <= corners_hz[b]) ++first_bin;

    MelBand band{first_bin, 0, static_cast<int>(bank.weights.size())};
    for (int bin = first_bin; bin <= last_bin && bin_hz(bin) < corners_hz[b + 2]; ++bin) {
      const double at = axis(bin_hz(bin));
      const double slope = std::min((at - left) / (peak - left), (right - at) / (right - peak));
      bank.weights.push_back(static_cast<float>(height * slope));
      ++band.bin_count;
    }
    bank.bands.push_back(band);
  }
  return bank;
}

}  // namespace spectrail
