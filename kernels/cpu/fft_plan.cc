#include "kernels/cpu/fft_plan.h"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>

#include "kernels/design/dft.h"

namespace spectrail::cpu {
namespace {

using Complex = std::complex<double>;

// Their product is `size` only if it is smooth. The last pass has no twiddles, so the widest power
// of two goes there.
std::vector<int> choose_radices(int size) {
  std::vector<int> radices;
  for (const int prime : {13, 11, 7, 5, 3}) {
    for (; size % prime == 0; size /= prime) radices.push_back(prime);
  }
  int twos = std::countr_zero(static_cast<unsigned>(size));
  if (twos == 1) radices.push_back(2);
  for (; twos >= 2 && twos % 3 != 0; twos -= 2) radices.push_back(4);
  for (; twos >= 3; twos -= 3) radices.push_back(8);
  return radices;
}

SmoothFftPlan make_smooth_plan(int size) {
  SmoothFftPlan plan{size, {}, std::vector<int>(size)};
  int block = size;
  int digit_weight = 1;
  for (const int radix : choose_radices(size)) {
    FftPass pass{radix, block / radix, {}, {}};
    for (int k = 0; k < radix; ++k) pass.roots.emplace_back(root_of_unity(k, radix));
    for (int64_t j = 1; j < pass.stride; ++j) {
      for (int k = 1; k < radix; ++k) pass.twiddles.emplace_back(root_of_unity(j * k, block));
    }
    for (int k = 0; k < size; ++k) plan.position[k] += k / digit_weight % radix * pass.stride;
    block = pass.stride;
    digit_weight *= radix;
    plan.passes.push_back(std::move(pass));
  }
  return plan;
}

// The smallest 2^a, 3 * 2^a or 5 * 2^a that holds the convolution.
int convolution_size(int points) {
  const unsigned needed = 2 * points - 1;
  unsigned best = std::bit_ceil(needed);
  for (const unsigned odd : {3U, 5U}) {
    best = std::min(best, odd * std::bit_ceil((needed + odd - 1) / odd));
  }
  return static_cast<int>(best);
}

// The inverse is the forward transform with real and imaginary parts exchanged.
std::vector<int> place_samples(int n_fft, const std::vector<int>& position) {
  std::vector<int> places(n_fft);
  for (int n = 0; n < n_fft; ++n) {
    places[n] = n_fft % 2 == 0 ? 2 * position[n / 2] + 1 - n % 2 : 2 * position[n] + 1;
  }
  return places;
}

}  // namespace

bool is_smooth(int size) {
  const std::vector<int> radices = choose_radices(size);
  return std::accumulate(radices.begin(), radices.end(), 1, std::multiplies()) == size;
}

RealFftPlan::RealFftPlan(int size) : n_fft(size), points(size % 2 == 0 ? size / 2 : size) {
  for (int k = 0; k <= points / 2; ++k) half_roots.emplace_back(0.5 * root_of_unity(k, n_fft));
  if (is_smooth(points)) {
    smooth = make_smooth_plan(points);
    position = smooth.position;
    sample_position = place_samples(n_fft, position);
    return;
  }
  smooth = make_smooth_plan(convolution_size(points));
  std::vector<Complex> filter(smooth.size);
  for (int n = 0; n < points; ++n) {
    const Complex value = root_of_unity(int64_t{n} * n, 2 * int64_t{points});
    chirp.emplace_back(value);
    filter[n] = filter[(smooth.size - n) % smooth.size] = std::conj(value);
    position.push_back(n);
  }
  sample_position = place_samples(n_fft, position);
  // In double, because an error in the chirp's spectrum would repeat in every transform.
  for (const Complex& bin : dft(filter)) {
    chirp_spectrum.emplace_back(bin / static_cast<double>(smooth.size));
  }
}

RowFftPlan::RowFftPlan(int points, int lanes) : size(points) {
  if (!std::has_single_bit(static_cast<unsigned>(size)) || size < std::max(2, lanes * lanes)) {
    narrow.emplace(2 * size);
    return;
  }
  along = make_smooth_plan(size / lanes);
  if (along.size >= 2 * lanes && along.size >= 4) real_along.emplace(along.size);
  across = make_smooth_plan(lanes);
  for (int64_t k = 0; k < along.size; k += lanes) {
    for (int lane = 0; lane < lanes; ++lane) coarse.emplace_back(root_of_unity(k * lane, size));
  }
  fine.resize(size_t{2} * lanes * lanes);
  for (int64_t lane = 0; lane < lanes; ++lane) {
    for (int64_t k = 0; k < lanes; ++k) {
      const Twiddle root(root_of_unity(k * lane, size));
      fine[2 * lane * lanes + k] = root.real();
      fine[(2 * lane + 1) * lanes + k] = root.imag();
    }
  }
}

}  // namespace spectrail::cpu
