#include "kernels/design/chebyshev.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "kernels/design/dft.h"

namespace spectrail {
namespace {

using std::numbers::pi;

// The transform is T(x0 cos(omega / 2)), for the Chebyshev polynomial T of order length - 1.
double x0(int length, double attenuation_db) {
  return std::cosh(std::acosh(std::pow(10, attenuation_db / 20)) / (length - 1));
}

double polynomial(int order, double x) {
  if (std::abs(x) <= 1) return std::cos(order * std::acos(x));
  return (x < 0 && order % 2 != 0 ? -1 : 1) * std::cosh(order * std::acosh(std::abs(x)));
}

}  // namespace

std::vector<double> chebyshev_window(int length, double attenuation_db) {
  if (length == 1) return {1};
  const double scale = x0(length, attenuation_db);
  const int64_t size = std::bit_ceil(static_cast<unsigned>(length));
  Spectrum bins(size);
  for (int64_t k = 0; k < size; ++k) {
    const double x = scale * std::cos(pi * static_cast<double>(k) / static_cast<double>(size));
    bins[k] = polynomial(length - 1, x) * root_of_unity(k * (length - 1), 2 * size);
  }
  const Spectrum samples = inverse_dft(std::move(bins));
  std::vector<double> window(length);
  for (int n = 0; n < length; ++n) window[n] = samples[n].real() + samples[length - 1 - n].real();
  const double largest = std::ranges::max(window);
  for (double& sample : window) sample /= largest;
  return window;
}

double chebyshev_lobe_edge(int length, double attenuation_db) {
  return std::acos(1 / x0(length, attenuation_db)) / pi;
}

}  // namespace spectrail
