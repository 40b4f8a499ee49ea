// Complex values across lanes, and the small DFTs that an FFT is made of.
// Highway includes this once for each target, so the guard toggles.
#if defined(SPECTRAIL_CPU_BUTTERFLIES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SPECTRAIL_CPU_BUTTERFLIES_INL_H
#undef SPECTRAIL_CPU_BUTTERFLIES_INL_H
#else
#define SPECTRAIL_CPU_BUTTERFLIES_INL_H
#endif

#include <array>
#include <numbers>

#include "kernels/cpu/fft_plan.h"
#include "kernels/cpu/simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

struct Complex {
  Vec re;
  Vec im;
};

HWY_INLINE Complex load_complex(Tile tile, int64_t point) {
  return {tile[2 * point], tile[2 * point + 1]};
}

HWY_INLINE void store_complex(Tile tile, int64_t point, Complex value) {
  tile.set(2 * point, value.re);
  tile.set(2 * point + 1, value.im);
}

HWY_INLINE Complex add(Complex a, Complex b) {
  return {a.re + b.re, a.im + b.im};
}
HWY_INLINE Complex sub(Complex a, Complex b) {
  return {a.re - b.re, a.im - b.im};
}
HWY_INLINE Complex add_i(Complex a, Complex b) {
  return {a.re - b.im, a.im + b.re};
}  // a + ib
HWY_INLINE Complex sub_i(Complex a, Complex b) {
  return {a.re + b.im, a.im - b.re};
}  // a - ib
HWY_INLINE Complex conjugate(Complex a) {
  return {a.re, hn::Neg(a.im)};
}

// a + scale * b
HWY_INLINE Complex add_scaled(Complex a, Vec scale, Complex b) {
  return {hn::MulAdd(scale, b.re, a.re), hn::MulAdd(scale, b.im, a.im)};
}

HWY_INLINE Complex multiply(Complex a, const Twiddle& by) {
  const Vec re = splat(by.real());
  const Vec im = splat(by.imag());
  return {hn::NegMulAdd(a.im, im, a.re * re), hn::MulAdd(a.re, im, a.im * re)};
}

HWY_INLINE std::array<Complex, 4> dft4(Complex a, Complex b, Complex c, Complex d) {
  const Complex ac_sum = add(a, c);
  const Complex ac_difference = sub(a, c);
  const Complex bd_sum = add(b, d);
  const Complex bd_difference = sub(b, d);
  return {add(ac_sum, bd_sum), sub_i(ac_difference, bd_difference), sub(ac_sum, bd_sum),
          add_i(ac_difference, bd_difference)};
}

// Even outputs come from the sums of opposite inputs, odd ones from their differences.
template <class In, class Out>
HWY_INLINE void dft8(In in, Out out) {
  std::array<Complex, 4> sums;
  std::array<Complex, 4> differences;
#pragma GCC unroll 4
  for (int n = 0; n < 4; ++n) {
    const Complex low = in(n);
    const Complex high = in(n + 4);
    sums[n] = add(low, high);
    differences[n] = sub(low, high);
  }
  const std::array<Complex, 4> even = dft4(sums[0], sums[1], sums[2], sums[3]);
#pragma GCC unroll 4
  for (int k = 0; k < 4; ++k) out(2 * k, even[k]);

  const auto& [a, b, c, d] = differences;
  const Vec root_half = splat(std::numbers::sqrt2_v<float> / 2);
  const Vec minus_root_half = splat(-std::numbers::sqrt2_v<float> / 2);
  const Complex bd_sum = add(b, d);
  const Complex bd_difference = sub(b, d);
  const Complex first = sub_i(bd_difference, bd_sum);
  const Complex third = add_i(bd_difference, bd_sum);
  out(1, add_scaled(sub_i(a, c), root_half, first));
  out(5, add_scaled(sub_i(a, c), minus_root_half, first));
  out(3, add_scaled(add_i(a, c), minus_root_half, third));
  out(7, add_scaled(add_i(a, c), root_half, third));
}

// Inputs n and kRadix - n meet the same cosine and opposite sines, which halves the products.
template <int kRadix, class In, class Out>
HWY_INLINE void odd_dft(const Twiddle* HWY_RESTRICT roots, In in, Out out) {
  constexpr int kPairs = kRadix / 2;
  std::array<Complex, kPairs> sums;
  std::array<Complex, kPairs> differences;
  const Complex first = in(0);
  Complex total = first;
#pragma GCC unroll 8
  for (int n = 1; n <= kPairs; ++n) {
    const Complex low = in(n);
    const Complex high = in(kRadix - n);
    sums[n - 1] = add(low, high);
    differences[n - 1] = sub(low, high);
    total = add(total, sums[n - 1]);
  }
  out(0, total);
#pragma GCC unroll 8
  for (int k = 1; k <= kPairs; ++k) {
    const Vec sine = splat(roots[k].imag());
    Complex cosines = add_scaled(first, splat(roots[k].real()), sums[0]);
    Complex sines{sine * differences[0].re, sine * differences[0].im};
#pragma GCC unroll 8
    for (int n = 2; n <= kPairs; ++n) {
      const Twiddle& root = roots[n * k % kRadix];
      cosines = add_scaled(cosines, splat(root.real()), sums[n - 1]);
      sines = add_scaled(sines, splat(root.imag()), differences[n - 1]);
    }
    out(k, add_i(cosines, sines));
    out(kRadix - k, sub_i(cosines, sines));
  }
}

// The DFT of in(0), in(1), ... goes to out(k, value). Every read comes before the first write.
template <int kRadix, class In, class Out>
HWY_INLINE void butterfly(const Twiddle* roots, In in, Out out) {
  if constexpr (kRadix == 2) {
    const Complex a = in(0);
    const Complex b = in(1);
    out(0, add(a, b));
    out(1, sub(a, b));
  } else if constexpr (kRadix == 4) {
    const std::array<Complex, 4> bins = dft4(in(0), in(1), in(2), in(3));
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) out(k, bins[k]);
  } else if constexpr (kRadix == 8) {
    dft8(in, out);
  } else {
    odd_dft<kRadix>(roots, in, out);
  }
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
