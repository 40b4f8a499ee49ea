#include "kernels/design/band_weights.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace spectrail {
namespace {

// Over the bins from `low` to `high`, as far as the weight is above zero.
template <class Weight>
void add_band(double low, double high, int bin_count, Weight weight_at, MelBank& bank) {
  MelBand band{0, 0, static_cast<int>(bank.weights.size())};
  for (int k = std::max(0, static_cast<int>(low)); k < bin_count && k <= high + 1; ++k) {
    const double weight = weight_at(k);
    if (weight <= 0) continue;
    if (band.bin_count++ == 0) band.first_bin = k;
    bank.weights.push_back(static_cast<float>(weight));
  }
  bank.bands.push_back(band);
}

}  // namespace

MelBank make_rectangles(std::span<const double> edges_hz, double bin_hz, int bin_count) {
  MelBank bank;
  for (size_t b = 1; b < edges_hz.size(); ++b) {
    const double low = edges_hz[b - 1] > 0 ? edges_hz[b - 1] / bin_hz : -1;
    const double high = edges_hz[b] / bin_hz < bin_count - 1.001 ? edges_hz[b] / bin_hz : bin_count;
    add_band(
        low, high, bin_count,
        [&](int k) { return std::min(high, k + 0.5) - std::max(low, k - 0.5); }, bank);
  }
  return bank;
}

MelBank make_triangles(std::span<const double> peaks_hz, double bin_hz, int bin_count) {
  MelBank bank;
  for (size_t b = 0; b < peaks_hz.size(); ++b) {
    const double peak = peaks_hz[b] / bin_hz;
    const double low = b > 0 ? peaks_hz[b - 1] / bin_hz : peak - 1e-6;
    const double high = b + 1 < peaks_hz.size() ? peaks_hz[b + 1] / bin_hz : peak + 1e-6;
    add_band(
        low, high, bin_count,
        [&](int k) { return k < peak ? (k - low) / (peak - low) : (high - k) / (high - peak); },
        bank);
  }
  return bank;
}

double area_of(const MelBank& bank, const MelBand& band) {
  const auto first = bank.weights.begin() + band.first_weight;
  return std::accumulate(first, first + band.bin_count, 0.0);
}

std::vector<BinShares> share_bins(const MelBank& bank, int bin_count) {
  std::vector<BinShares> shares(bin_count);
  for (int b = 0; const MelBand& band : bank.bands) {
    for (int i = 0; i < band.bin_count; ++i) {
      BinShares& bin = shares[band.first_bin + i];
      bin = {bin.high_band, b, bin.high, bank.weights[band.first_weight + i]};
    }
    ++b;
  }
  for (BinShares& bin : shares) {
    const float sum = bin.low + bin.high;
    if (sum > 0) bin = {bin.low_band, bin.high_band, bin.low / sum, bin.high / sum};
  }
  return shares;
}

}  // namespace spectrail
