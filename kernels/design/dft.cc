#include "kernels/design/dft.h"

#include <bit>
#include <numbers>
#include <utility>

namespace spectrail {
namespace {

using Complex = std::complex<double>;

// The operator would check for infinities, at several times the cost.
Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// exp(-2 pi i k / size) for k < size / 2, as products of a coarse and a fine table.
Spectrum half_circle(int64_t size) {
  constexpr int64_t kFine = 64;
  Spectrum roots(size / 2);
  Complex coarse;
  for (int64_t k = 0; k < size / 2; ++k) {
    if (k < kFine || k % kFine == 0) coarse = root_of_unity(k, size);
    roots[k] = k < kFine ? coarse : times(coarse, roots[k % kFine]);
  }
  return roots;
}

// Stockham's radix-2 form, which needs no reordering.
Spectrum power_of_two_dft(Spectrum from) {
  const int64_t half = std::ssize(from) / 2;
  const Spectrum roots = half_circle(std::ssize(from));
  Spectrum to(from.size());
  for (int64_t stride = 1; stride <= half; stride *= 2) {
    for (int64_t block = 0; block < half; block += stride) {
      for (int64_t i = block; i < block + stride; ++i) {
        to[block + i] = from[i] + from[half + i];
        to[block + stride + i] = times(from[i] - from[half + i], roots[block]);
      }
    }
    std::swap(from, to);
  }
  return from;
}

// Bluestein's chirp turns any size into a convolution.
Spectrum chirp_dft(Spectrum signal) {
  const int64_t size = std::ssize(signal);
  Spectrum chirp(size);
  Spectrum padded(std::bit_ceil(2 * signal.size() - 1));
  Spectrum filter(padded.size());
  for (int64_t n = 0; n < size; ++n) {
    chirp[n] = root_of_unity(n * n, 2 * size);
    padded[n] = times(signal[n], chirp[n]);
    filter[n] = filter[wrap(-n, std::ssize(filter))] = std::conj(chirp[n]);
  }
  padded = dft(std::move(padded));
  filter = dft(std::move(filter));
  for (size_t k = 0; k < padded.size(); ++k) padded[k] = times(padded[k], filter[k]);
  padded = inverse_dft(std::move(padded));
  for (int64_t k = 0; k < size; ++k) signal[k] = times(padded[k], chirp[k]);
  return signal;
}

}  // namespace

Complex root_of_unity(int64_t k, int64_t n) {
  return std::polar(1.0,
                    -2 * std::numbers::pi * static_cast<double>(k % n) / static_cast<double>(n));
}

int fast_fft_size(double least) {
  int size = 2;
  while (size < least) size *= 2;
  const int smaller = size / 4 * 3;
  return size >= 8 && smaller >= least ? smaller : size;
}

Spectrum dft(Spectrum signal) {
  if (signal.empty()) return signal;
  return std::has_single_bit(signal.size()) ? power_of_two_dft(std::move(signal))
                                            : chirp_dft(std::move(signal));
}

Spectrum inverse_dft(Spectrum bins) {
  for (Complex& bin : bins) bin = std::conj(bin);
  Spectrum signal = dft(std::move(bins));
  for (Complex& sample : signal) sample = std::conj(sample) / static_cast<double>(signal.size());
  return signal;
}

Spectrum sample_transform(std::span<const double> taps, int64_t origin, int64_t size) {
  Spectrum aliased(size);
  int64_t at = wrap(-origin, size);
  for (const double tap : taps) {
    aliased[at] += tap;
    if (++at == size) at = 0;
  }
  return dft(std::move(aliased));
}

}  // namespace spectrail
