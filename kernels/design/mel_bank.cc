#include "kernels/design/mel_bank.h"

#include <algorithm>
#include <cmath>

#include "kernels/design/mel_scale.h"

namespace spectrail {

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
