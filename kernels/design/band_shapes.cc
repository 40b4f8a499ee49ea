#include "kernels/design/band_shapes.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr double kNegligible = 1e-8;
constexpr size_t kMaxTablePoints = size_t{1} << 23;

// A real signal's points include half the sample rate. A complex one's stop short of the rate.
double points_per_cycle(const BandSpec& spec) {
  const auto points = static_cast<double>(spec.shapes[0].size());
  return spec.complex_input ? points : 2 * (points - 1);
}

}  // namespace

double narrowest_shape(const BandSpec& spec) {
  double narrowest = INFINITY;
  for (const std::vector<float>& shape : spec.shapes) {
    double area = 0;
    for (const float value : shape) area += std::abs(value);
    narrowest = std::min(narrowest, area / std::ranges::max(shape));
  }
  return narrowest / points_per_cycle(spec);
}

std::vector<std::vector<double>> sample_shapes(const BandSpec& spec, int n_fft) {
  require(spec.shapes.size() * n_fft <= kMaxTablePoints,
          "{} shapes in an FFT of {} would take more than {} points, the limit; use fewer or wider "
          "ones",
          spec.shapes.size(), n_fft, kMaxTablePoints);
  std::vector<std::vector<double>> sampled(spec.shapes.size(), std::vector<double>(n_fft));
  const size_t points = spec.shapes[0].size();
  for (int k = 0; k < (spec.complex_input ? n_fft : n_fft / 2 + 1); ++k) {
    const double place = points_per_cycle(spec) * k / n_fft;
    const auto below = static_cast<size_t>(place);
    double sum = 0;
    for (size_t b = 0; b < sampled.size(); ++b) {
      const std::vector<float>& shape = spec.shapes[b];
      sampled[b][k] = std::lerp(double{shape[below]}, double{shape[(below + 1) % points]},
                                place - static_cast<double>(below));
      sum += sampled[b][k];
    }
    for (std::vector<double>& shape : sampled) shape[k] /= sum;
  }
  for (std::vector<double>& shape : sampled) {
    if (spec.complex_input || (shape[0] == 0 && shape[n_fft / 2] == 0)) continue;
    for (int k = 1; k < n_fft / 2; ++k) shape[n_fft - k] = shape[k];
  }
  return sampled;
}

BinRange support_of(const std::vector<double>& shape) {
  const int size = static_cast<int>(shape.size());
  int longest_gap = 0;
  int first = 0;
  for (int k = 0, gap = 0; k < 2 * size; ++k) {
    gap = std::abs(shape[k % size]) < kNegligible ? gap + 1 : 0;
    if (gap > longest_gap && gap < size) {
      longest_gap = gap;
      first = (k + 1) % size;
    }
  }
  const int count = size - longest_gap;
  return {first + count > size ? first - size : first, count};
}

}  // namespace spectrail
