#include "kernels/design/mel_bank.h"

#include <algorithm>
#include <cmath>

#include "kernels/design/chroma.h"
#include "kernels/design/mel_scale.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

// The zeros at each band's ends are left out.
MelBank bank_of(const std::vector<std::vector<float>>& matrix, int bin_count) {
  MelBank bank;
  for (const std::vector<float>& row : matrix) {
    require(std::ssize(row) == bin_count, option::mel::kBandMatrix,
            "band_matrix must be (bands, {}) for this n_fft, but a band has {} weights", bin_count,
            row.size());
    const auto counts = [](float weight) { return weight != 0; };
    const auto end = std::find_if(row.rbegin(), row.rend(), counts).base();
    const auto begin = std::find_if(row.begin(), end, counts);
    bank.bands.push_back({static_cast<int>(begin - row.begin()), static_cast<int>(end - begin),
                          static_cast<int>(bank.weights.size())});
    bank.weights.insert(bank.weights.end(), begin, end);
  }
  return bank;
}

}  // namespace

MelBank make_mel_bank(const MelSpec& spec, int sample_rate_hz, int n_fft) {
  if (!spec.matrix.empty()) return bank_of(spec.matrix, n_fft / 2 + 1);
  if (spec.scale == MelScale::kChroma)
    return bank_of(make_chroma_weights(spec.band_count, sample_rate_hz, n_fft), n_fft / 2 + 1);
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
