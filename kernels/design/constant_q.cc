// Brown and Puckette's spectral kernels, with the lengths, scale and sparsity of librosa.cqt.
#include "kernels/design/constant_q.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "kernels/design/window.h"

namespace spectrail {
namespace {

void drop_smallest(Spectrum& kernel) {
  constexpr double kDroppedShare = 0.01;
  std::vector<double> sizes;
  for (const std::complex<double> weight : kernel) sizes.push_back(std::abs(weight));
  std::ranges::sort(sizes);
  double allowance = kDroppedShare * std::reduce(sizes.begin(), sizes.end());
  size_t dropped = 0;
  for (; sizes[dropped] < allowance; ++dropped) allowance -= sizes[dropped];
  for (std::complex<double>& weight : kernel) {
    if (std::abs(weight) < sizes[dropped]) weight = 0;
  }
}

}  // namespace

double constant_q_periods(int bins_per_octave, double filter_scale) {
  const double two_steps = std::exp2(2.0 / bins_per_octave);
  return filter_scale * (two_steps + 1) / (two_steps - 1);
}

double constant_q_fft_size(double frequency, double periods) {
  return std::exp2(std::ceil(std::log2(periods / frequency)));
}

Spectrum make_constant_q_kernel(double frequency, double periods, int n_fft) {
  const double length = periods / frequency;
  const auto first = static_cast<int>(std::floor(-length / 2));
  const int count = static_cast<int>(length / 2) - first;
  const std::vector<double> window = make_window({}, count);
  const double scale = std::sqrt(length) / n_fft / std::reduce(window.begin(), window.end());
  Spectrum taps(n_fft);
  for (int n = 0; n < count; ++n) {
    taps[(n_fft - count) / 2 + n] =
        std::polar(scale * std::abs(window[n]), 2 * std::numbers::pi * frequency * (first + n));
  }
  Spectrum kernel = dft(std::move(taps));
  kernel.resize(n_fft / 2 + 1);
  drop_smallest(kernel);
  return kernel;
}

}  // namespace spectrail
