#pragma once

#include <complex>
#include <optional>
#include <utility>
#include <vector>

#include "kernels/cpu/buffer.h"
#include "kernels/support/lru_cache.h"

namespace spectrail::cpu {

using Twiddle = std::complex<float>;

// One in-place decimation-in-frequency pass over blocks of radix * stride points.
struct FftPass {
  int radix;
  int stride;
  std::vector<Twiddle> roots;     // exp(-2 pi i k / radix)
  std::vector<Twiddle> twiddles;  // radix - 1 for each butterfly but the first
};

// Whether it has no prime factor above 13.
bool is_smooth(int size);

// A complex FFT of such a size.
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
  std::vector<int> sample_position;     // the element in which an inverse leaves sample n
  std::vector<Twiddle> half_roots;      // exp(-2 pi i k / n_fft) / 2, for k <= points / 2
  std::vector<Twiddle> chirp;           // exp(-pi i n^2 / points)
  std::vector<Twiddle> chirp_spectrum;  // of the conjugate chirp, over smooth.size
};

// A complex FFT of any size, for rows that come too few at a time to fill the lanes. A power of two
// of at least lanes^2 points spreads over the lanes by itself: lane l transforms samples l,
// l + lanes, ..., and FFTs of `lanes` points join the results.
struct RowFftPlan {
  RowFftPlan(int points, int lanes);

  int size;
  std::optional<RealFftPlan> narrow;  // for other sizes, which take a row in each lane
  SmoothFftPlan along;
  std::optional<RealFftPlan> real_along;  // for real rows, if they have 2 lanes^2 points
  SmoothFftPlan across;
  // Lane l's bin k turns by exp(-2 pi i k l / size), in two factors. These are indexed by
  // [k / lanes][l], and by [l][real or imaginary][k % lanes].
  std::vector<Twiddle> coarse;
  std::vector<float> fine;
};

class RowFftPlans {
 public:
  // The reference lasts until the next call.
  const RowFftPlan& get(int size, int lanes) {
    return plans_.get({size, lanes}, [&] { return RowFftPlan(size, lanes); });
  }

  Buffer work;  // for whichever plan runs

 private:
  LruCache<std::pair<int, int>, RowFftPlan> plans_{128};
};

}  // namespace spectrail::cpu
