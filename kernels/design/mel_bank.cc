#include "kernels/design/mel_bank.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "kernels/design/chroma.h"
#include "kernels/design/gammatone.h"
#include "kernels/design/mel_scale.h"
#include "kernels/design/nonzero.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int64_t kMaxDenseWeights = int64_t{1} << 24;

// The zeros at each band's ends are left out.
MelBank bank_of(const std::vector<std::vector<float>>& matrix, int bin_count) {
  MelBank bank;
  for (const std::vector<float>& row : matrix) {
    require(std::ssize(row) == bin_count, option::mel::kBandMatrix,
            "band_matrix must be (bands, {}) for this n_fft, but a band has {} weights", bin_count,
            row.size());
    const std::span part = nonzero_part<float>(row);
    bank.bands.push_back({static_cast<int>(part.data() - row.data()), static_cast<int>(part.size()),
                          static_cast<int>(bank.weights.size())});
    bank.weights.insert(bank.weights.end(), part.begin(), part.end());
  }
  return bank;
}

std::vector<std::vector<float>> make_gammatones(const MelSpec& spec, int sample_rate_hz, int n_fft,
                                                bool weighs_magnitudes) {
  const std::vector<double> corners_hz = corner_frequencies_hz(spec, sample_rate_hz);
  std::vector weights(spec.band_count, std::vector<float>(n_fft / 2 + 1));
  for (int b = 0; b < spec.band_count; ++b) {
    const double centre_hz = corners_hz[b + 1];
    const double area_hz =
        erb_width_hz(centre_hz) * (weighs_magnitudes ? 1.019 * std::numbers::pi / 2 : 1);
    for (int bin = 0; bin <= n_fft / 2; ++bin) {
      const double power =
          gammatone_power(centre_hz, static_cast<double>(bin) * sample_rate_hz / n_fft);
      weights[b][bin] = static_cast<float>((weighs_magnitudes ? std::sqrt(power) : power) /
                                           (spec.area_normalized ? area_hz : 1));
    }
  }
  return weights;
}

}  // namespace

MelBank make_mel_bank(const MelSpec& spec, int sample_rate_hz, int n_fft, bool weighs_magnitudes) {
  const int bin_count = n_fft / 2 + 1;
  if (!spec.matrix.empty()) return bank_of(spec.matrix, bin_count);
  require(spec.has_triangles() || int64_t{spec.band_count} * bin_count <= kMaxDenseWeights,
          option::mel::kNMels,
          "for chroma or gammatones, the bands times the bins may be at most {}", kMaxDenseWeights);
  if (spec.scale == MelScale::kChroma) {
    return bank_of(make_chroma_weights(spec.band_count, sample_rate_hz, n_fft, spec.tuning_cents),
                   bin_count);
  }
  if (spec.scale == MelScale::kGammatone)
    return bank_of(make_gammatones(spec, sample_rate_hz, n_fft, weighs_magnitudes), bin_count);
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
