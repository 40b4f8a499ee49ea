#pragma once

#include <complex>
#include <vector>

namespace spectrail::cpu {

using Twiddle = std::complex<float>;

// One in-place decimation-in-frequency pass over blocks of radix * stride points.
struct FftPass {
  int radix;
  int stride;
  std::vector<Twiddle> roots;     // exp(-2 pi i k / radix)
  std::vector<Twiddle> twiddles;  // radix - 1 for each butterfly but the first
};

// A complex FFT whose size has no prime factor above 13.
struct SmoothFftPlan {
  int size = 0;
  std::vector<FftPass> passes;
  std::vector<int> position;  // where the passes leave bin k
};

// A real FFT of any size, by way of a complex one of `points`: n_fft / 2 pairs of samples if n_fft
// is even, or else n_fft samples. Where `points` is not smooth, Bluestein's chirp turns that
// transform into a convolution of a smooth size.
struct RealFftPlan {
  explicit RealFftPlan(int size);

  // Floats that a transform needs in each lane.
  int work_floats() const { return (chirp.empty() ? 2 : 4) * smooth.size; }

  int n_fft;
  int points;
  SmoothFftPlan smooth;
  std::vector<int> position;            // where the complex transform leaves bin k
  std::vector<Twiddle> half_roots;      // exp(-2 pi i k / n_fft) / 2, for k <= points / 2
  std::vector<Twiddle> chirp;           // exp(-pi i n^2 / points)
  std::vector<Twiddle> chirp_spectrum;  // of the conjugate chirp, over smooth.size
};

}  // namespace spectrail::cpu
