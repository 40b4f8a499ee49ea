// Transforms in double, for making tables. Audio goes through the back ends' own FFTs.
#pragma once

#include <complex>
#include <cstdint>
#include <span>
#include <vector>

namespace spectrail {

using Spectrum = std::vector<std::complex<double>>;

// exp(-2 pi i k / n)
std::complex<double> root_of_unity(int64_t k, int64_t n);

// Of any size, in O(n log n). The inverse divides by the size.
Spectrum dft(Spectrum signal);
Spectrum inverse_dft(Spectrum bins);

// The transform at `size` frequencies of taps whose time 0 is at index `origin`. Taps that span
// more than `size` alias in time, which leaves those frequencies exact.
Spectrum sample_transform(std::span<const double> taps, int64_t origin, int64_t size);

// The smallest power of two, or three times one, that is not under `least`. It is even.
int fast_fft_size(double least);

// Of those sizes, the nearest.
inline int fast_fft_size_near(double size) {
  return fast_fft_size(size / 1.2);
}

// The remainder that is never negative.
inline int64_t wrap(int64_t index, int64_t period) {
  return (index % period + period) % period;
}

}  // namespace spectrail
