#include "kernels/design/band_filters.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "kernels/design/decibels.h"
#include "kernels/design/dft.h"

namespace spectrail {
namespace {

// The interpolators' window. Their ripple is -145 dB, and their transitions are 10 bins each way.
constexpr double kInterpolatorBeta = 15;
constexpr int kInterpolatorTransitionBins = 10;
constexpr int kMaxSizeFactor = 4;

// The response of an impulse response of period n_fft under a centred window, which is real.
std::vector<double> windowed_response(const Spectrum& impulse_response,
                                      const std::vector<double>& window, double shift) {
  const int64_t n_fft = std::ssize(impulse_response);
  const int64_t reach = std::ssize(window) / 2;
  const double turn = -2 * std::numbers::pi * shift / static_cast<double>(n_fft);
  Spectrum taps(n_fft);
  for (int64_t n = -reach; n <= reach; ++n) {
    const int64_t at = wrap(n, n_fft);
    taps[at] += impulse_response[at] * (window[reach + n] / window[reach]) *
                (shift == 0 ? 1 : std::polar(1.0, turn * static_cast<double>(n)));
  }
  std::vector<double> response;
  response.reserve(n_fft);
  for (const std::complex<double>& bin : dft(std::move(taps))) response.push_back(bin.real());
  return response;
}

// Two periods, so that a band can read n_fft values from any edge on. The step is left out, since
// float32 would lose the stop-bands beside it.
std::vector<float> edge_skirts(const std::vector<double>& window, int n_fft, double shift) {
  const std::vector<double> one_bin =
      windowed_response(Spectrum(n_fft, 1.0 / n_fft), window, shift);
  std::vector<float> skirts(size_t{2} * n_fft);
  double sum = 0;
  for (int distance = -n_fft / 2; distance < n_fft / 2; ++distance) {
    const int64_t k = wrap(distance, n_fft);
    sum += one_bin[k] - (distance == 0 ? 1 : 0);
    skirts[k] = skirts[n_fft + k] = static_cast<float>(sum);
  }
  return skirts;
}

BandFilter rectangle(BinRange pass, BinRange skirt, int n_fft, double gain) {
  return {pass.first,
          pass.count,
          skirt.first,
          skirt.count,
          static_cast<int>(wrap(-pass.first, n_fft)),
          static_cast<int>(wrap(-pass.end(), n_fft)),
          static_cast<float>(gain)};
}

// A critical bank's is the block itself, with its ends halved to give it a centre.
std::vector<double> design_window(const BandDesign& design) {
  if (design.layout.mode != BandMode::kCritical)
    return make_window(design.window, design.filter_length);
  std::vector<double> window(design.layout.n_fft + 1, 1.0);
  window.front() = window.back() = 0.5;
  return window;
}

// The bins that a band's inverse FFT has to spare on each side.
double slack_bins(const BandLayout& layout, const Band& band) {
  return (band.ifft_size - band.pass.count) / 2.0 - layout.transition_bins;
}

// For the responses that lie a fraction of a bin above the bins.
std::vector<float> shifted_skirts(const BandDesign& design, double shift) {
  const int n_fft = design.layout.n_fft;
  const std::vector<double> window = design_window(design);
  if (design.shapes.empty()) return edge_skirts(window, n_fft, shift);
  std::vector<float> skirts(n_fft);  // zeros, as every shape's `fall`
  for (const std::vector<double>& shape : design.shapes) {
    const std::vector<double> response =
        windowed_response(inverse_dft({shape.begin(), shape.end()}), window, shift);
    skirts.insert(skirts.end(), response.begin(), response.end());
  }
  return skirts;
}

}  // namespace

std::vector<float> make_skirts(const BandDesign& design, int size_factor) {
  std::vector<float> skirts;
  for (int part = 0; part < size_factor; ++part) {
    const std::vector<float> shifted =
        shifted_skirts(design, static_cast<double>(part) / size_factor);
    skirts.resize(size_factor * shifted.size());
    for (size_t k = 0; k < shifted.size(); ++k) skirts[k * size_factor + part] = shifted[k];
  }
  return skirts;
}

std::vector<BandFilter> make_filters(const BandDesign& design, const Partition& partition,
                                     int size_factor, bool zero_stop_bands) {
  const BandLayout& layout = design.layout;
  const int n_fft = size_factor * layout.n_fft;
  const auto scaled = [&](BinRange bins) {
    return BinRange{size_factor * bins.first, size_factor * bins.count};
  };
  std::vector<BandFilter> filters;
  for (int b = 0; const Band& band : layout.bands) {
    BinRange skirt{layout.ifft_first_bin(band), zero_stop_bands ? band.ifft_size : layout.n_fft};
    if (layout.mode == BandMode::kCritical) skirt = {band.pass.first, 0};
    BandFilter filter =
        rectangle(scaled(partition.passes[b]), scaled(skirt), n_fft, partition.gains[b] / n_fft);
    ++b;
    if (!design.shapes.empty()) {
      filter.pass_count = filter.fall = 0;
      filter.rise = b * n_fft;
    }
    filters.push_back(filter);
  }
  return filters;
}

std::vector<double> sum_of_filters(const BandDesign& design, const Partition& partition,
                                   const std::vector<double>& window) {
  const int n_fft = design.layout.n_fft;
  Spectrum ideal(n_fft);
  for (size_t b = 0; b < partition.passes.size(); ++b) {
    for (int bin = partition.passes[b].first; bin < partition.passes[b].end(); ++bin) {
      const int k = bin & (n_fft - 1);
      ideal[k] += partition.gains[b] * (design.shapes.empty() ? 1 : design.shapes[b][k]);
    }
  }
  const Spectrum impulse_response = inverse_dft(std::move(ideal));
  const int64_t reach = std::ssize(window) / 2;
  std::vector<double> taps(window.size());
  for (int64_t n = -reach; n <= reach; ++n) {
    taps[reach + n] = impulse_response[wrap(n, n_fft)].real() * window[reach + n] / window[reach];
  }
  return taps;
}

int interpolator_size_factor(const BandLayout& layout) {
  int factor = 1;
  for (const Band& band : layout.bands) {
    if (layout.mode == BandMode::kCritical || band.ifft_size == layout.n_fft) continue;
    // It may reach into the foot of the band's transition, which holds next to nothing.
    const double room = slack_bins(layout, band) + 0.25 * layout.transition_bins;
    while (factor < kMaxSizeFactor && factor * room < kInterpolatorTransitionBins) factor *= 2;
  }
  return factor;
}

Interpolators make_interpolators(const BandLayout& layout) {
  const int factor = interpolator_size_factor(layout);
  const int n_fft = factor * layout.n_fft;
  Interpolators made;
  for (const Band& band : layout.bands) {
    const double gain = 1.0 / (factor * band.ifft_size);
    if (layout.mode == BandMode::kCritical || band.ifft_size == layout.n_fft) {
      const BinRange pass{band.pass.first, factor * band.ifft_size};
      made.filters.push_back(rectangle(pass, {}, n_fft, gain));
      continue;
    }
    // No wider than it must be, so that it lets in the least of the aliased stop-bands.
    const int margin =
        factor * layout.transition_bins +
        std::min(kInterpolatorTransitionBins, static_cast<int>(factor * slack_bins(layout, band)));
    // Edges lie half a bin under their bins, and the bins here are narrower.
    const BinRange pass{factor * band.pass.first - factor / 2 - margin,
                        factor * band.pass.count + 2 * margin};
    const BinRange skirt{pass.first - kInterpolatorTransitionBins,
                         std::min(n_fft, pass.count + 2 * kInterpolatorTransitionBins)};
    made.filters.push_back(rectangle(pass, skirt, n_fft, gain));
  }
  if (layout.mode != BandMode::kCritical) {
    made.skirts =
        edge_skirts(make_window({"kaiser", kInterpolatorBeta, true}, n_fft / 2 - 1), n_fft, 0);
  }
  return made;
}

std::vector<double> measure_stop_bands_db(const BandDesign& design) {
  constexpr int kPointsPerBin = 8;
  const int n_fft = design.layout.n_fft;
  const int transition = std::max(1, design.layout.transition_bins);
  std::vector<float> peaks(design.layout.bands.size());
  for (int point = 0; point < kPointsPerBin; ++point) {
    const std::vector<float> skirts =
        shifted_skirts(design, static_cast<double>(point) / kPointsPerBin);
    std::set<std::pair<int, int>> measured;
    for (const Partition& partition : design.partitions) {
      const std::vector<BandFilter> filters = make_filters(design, partition, 1, false);
      for (size_t b = 0; b < peaks.size(); ++b) {
        const BandFilter& filter = filters[b];
        if (!measured.emplace(filter.rise, filter.fall).second) continue;
        const BinRange pass = partition.passes[b];
        const int last = n_fft + pass.first - transition - (point == 0 ? 0 : 1);
        for (int bin = pass.end() - 1 + transition; bin <= last; ++bin) {
          const int k = bin & (n_fft - 1);
          peaks[b] =
              std::max(peaks[b], std::abs(skirts[filter.rise + k] - skirts[filter.fall + k]));
        }
      }
    }
  }
  std::vector<double> peaks_db(peaks.size());
  std::ranges::transform(peaks, peaks_db.begin(), to_decibels);
  return peaks_db;
}

}  // namespace spectrail
