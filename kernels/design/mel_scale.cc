#include "kernels/design/mel_scale.h"

#include <cmath>

#include "kernels/design/gammatone.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr double kSlaneyKneeHz = 1000;
constexpr double kSlaneyKneeMel = 15;
constexpr double kSlaneyLogStep = 1.8562979903656263 / 27;  // 27 mels span a factor of 6.4
constexpr double kHtkKneeHz = 700;

}  // namespace

double hz_to_mel(double hz, MelScale scale) {
  if (scale == MelScale::kGammatone) return hz_to_erb(hz);
  if (scale != MelScale::kSlaney) return std::log1p(hz / kHtkKneeHz);
  if (hz < kSlaneyKneeHz) return hz * kSlaneyKneeMel / kSlaneyKneeHz;
  return kSlaneyKneeMel + std::log(hz / kSlaneyKneeHz) / kSlaneyLogStep;
}

double mel_to_hz(double mel, MelScale scale) {
  if (scale == MelScale::kGammatone) return erb_to_hz(mel);
  if (scale != MelScale::kSlaney) return kHtkKneeHz * std::expm1(mel);
  if (mel < kSlaneyKneeMel) return mel * kSlaneyKneeHz / kSlaneyKneeMel;
  return kSlaneyKneeHz * std::exp((mel - kSlaneyKneeMel) * kSlaneyLogStep);
}

std::vector<double> corner_frequencies_hz(const MelSpec& spec, int sample_rate_hz) {
  require(spec.has_frequencies(), option::mel::kScale,
          "only mel bands have frequencies, not chroma or a band_matrix");
  const double max_hz = spec.max_hz > 0 ? spec.max_hz : sample_rate_hz / 2.0 + spec.max_hz;
  require(spec.min_hz < max_hz, option::mel::kFMinHz,
          "the mel bands' f_min ({} Hz) must be below their f_max ({} Hz)", spec.min_hz, max_hz);
  const double low = hz_to_mel(spec.min_hz, spec.scale);
  const double step = (hz_to_mel(max_hz, spec.scale) - low) / (spec.band_count + 1);
  std::vector<double> corners{spec.min_hz};
  for (int i = 1; i <= spec.band_count; ++i) {
    corners.push_back(mel_to_hz(low + i * step, spec.scale));
  }
  corners.push_back(max_hz);
  return corners;
}

}  // namespace spectrail
