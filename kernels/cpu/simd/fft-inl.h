// FFTs of a tile. With a frame in each lane they are scalar algorithms, free of shuffles.
// Error: under 3e-7 of the spectrum's RMS, for every size and target.
// Highway includes this once for each target, so the guard toggles.
#if defined(SPECTRAIL_CPU_FFT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SPECTRAIL_CPU_FFT_INL_H
#undef SPECTRAIL_CPU_FFT_INL_H
#else
#define SPECTRAIL_CPU_FFT_INL_H
#endif

#include <algorithm>

#include "kernels/cpu/fft_plan.h"
#include "kernels/cpu/simd/butterflies-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

// These two are in fft.cc, since they are slow to compile.
void run_passes(const SmoothFftPlan& plan, size_t first_pass, Tile tile, int64_t points);
// Transforms plan.points complex values in place, and leaves bin k at plan.position[k].
void complex_fft(const RealFftPlan& plan, Tile work);

// Bins k and points - k. For an even n_fft, even samples go in as real parts and odd ones as
// imaginary, so a pair of the complex transform's bins gives a pair of the real one's.
struct BinPair {
  Complex low;
  Complex high;
};

HWY_INLINE BinPair part_pair(Complex a, Complex b, const Twiddle& half_root) {
  const Vec half = splat(0.5F);
  const Complex even{a.re + b.re, a.im - b.im};
  const Complex odd = multiply({a.im + b.im, b.re - a.re}, half_root);
  return {add_scaled(odd, half, even),
          {hn::MulSub(half, even.re, odd.re), hn::NegMulAdd(half, even.im, odd.im)}};
}

// The way back, times two, with the parts exchanged for an inverse.
HWY_INLINE BinPair join_pair(Complex low, Complex high, const Twiddle& half_root) {
  const Complex even{low.re + high.re, low.im - high.im};
  const Complex odd = multiply({low.re - high.re, low.im + high.im}, 2.0F * std::conj(half_root));
  return {{even.im + odd.re, even.re - odd.im}, {odd.re - even.im, even.re + odd.im}};
}

// Calls take(k, bins) for each pair of bins, once `work` holds the complex transform.
template <class Take>
HWY_INLINE void for_each_pair(const RealFftPlan& plan, Tile work, Take take) {
  const int64_t points = plan.points;
  const int* const position = plan.position.data();
  const Twiddle* const half_roots = plan.half_roots.data();
  const Vec zero = hn::Zero(kFloats);
  take(0, BinPair{{work[0] + work[1], zero}, {work[0] - work[1], zero}});
  for (int64_t k = 1; k <= points / 2; ++k) {
    take(k, part_pair(load_complex(work, position[k]), load_complex(work, position[points - k]),
                      half_roots[k]));
  }
}

// Transforms the n_fft samples at the start of `work`, which it destroys, and calls take(k, bin)
// for each k up to n_fft / 2, in no fixed order.
template <class Take>
HWY_INLINE void real_fft(const RealFftPlan& plan, Tile work, Take take) {
  const int64_t points = plan.points;
  if (plan.n_fft % 2 == 0) {
    complex_fft(plan, work);
    for_each_pair(plan, work, [=](int64_t k, const BinPair& bins) HWY_ATTR {
      take(k, bins.low);
      take(points - k, bins.high);
    });
    return;
  }
  const Vec zero = hn::Zero(kFloats);
  for (int64_t n = points - 1; n >= 0; --n) store_complex(work, n, {work[n], zero});
  complex_fft(plan, work);
  take(0, Complex{work[0], zero});
  for (int64_t k = 1; k <= points / 2; ++k) take(k, load_complex(work, plan.position[k]));
}

HWY_NOINLINE inline void power_spectrum(const RealFftPlan& plan, Tile work, Tile power) {
  real_fft(plan, work, [=](int64_t k, Complex bin) HWY_ATTR {
    power.set(k, hn::MulAdd(bin.re, bin.re, bin.im * bin.im));
  });
}

HWY_INLINE void store_pair(Tile work, int64_t k, int64_t points, const BinPair& pair) {
  store_complex(work, k, pair.low);
  if (k > 0) store_complex(work, points - k, pair.high);
}

// Leaves n_fft times the inverse of bin(0) to bin(n_fft / 2) in `work`, with sample n at
// plan.sample_position[n]. Imaginary parts at 0 Hz and at half the sample rate are ignored.
template <class Bin>
HWY_INLINE void inverse_real_fft(const RealFftPlan& plan, Bin bin, Tile work) {
  const int64_t points = plan.points;
  const Twiddle* const half_roots = plan.half_roots.data();
  const Vec zero = hn::Zero(kFloats);
  if (plan.n_fft % 2 == 0) {
    store_pair(work, 0, points,
               join_pair({bin(0).re, zero}, {bin(points).re, zero}, half_roots[0]));
    for (int64_t k = 1; k <= points / 2; ++k) {
      store_pair(work, k, points, join_pair(bin(k), bin(points - k), half_roots[k]));
    }
  } else {
    store_complex(work, 0, {zero, bin(0).re});
    for (int64_t k = 1; k <= points / 2; ++k) {
      const Complex x = bin(k);
      store_pair(work, k, points, {{x.im, x.re}, {hn::Neg(x.im), x.re}});
    }
  }
  complex_fft(plan, work);
}

// real_fft() of `work`, and then inverse_real_fft() of change(k, bin) into `result`, without a pass
// in between. `change` must keep a real bin real.
template <class Change>
HWY_INLINE void change_spectrum(const RealFftPlan& plan, Tile work, Change change, Tile result) {
  const int64_t points = plan.points;
  if (plan.n_fft % 2 != 0) {
    real_fft(plan, work,
             [=](int64_t k, Complex bin) HWY_ATTR { store_complex(result, k, change(k, bin)); });
    std::copy_n(result.data, (points + 1) * kLanes, work.data);
    inverse_real_fft(plan, [=](int64_t k) HWY_ATTR { return load_complex(work, k); }, result);
    return;
  }
  const Twiddle* const half_roots = plan.half_roots.data();
  complex_fft(plan, work);
  for_each_pair(plan, work, [=](int64_t k, const BinPair& bins) HWY_ATTR {
    store_pair(result, k, points,
               join_pair(change(k, bins.low), change(points - k, bins.high), half_roots[k]));
  });
  complex_fft(plan, result);
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
