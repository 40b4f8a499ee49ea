// The complex FFT of a tile, which the kernels of each target share.
#include "kernels/cpu/fft_plan.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/fft.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

template <int kRadix>
HWY_NOINLINE void run_pass(const FftPass& pass, Tile tile, int64_t points) {
  const int64_t stride = pass.stride;
  const Twiddle* const roots = pass.roots.data();
  for (int64_t block = 0; block < points; block += kRadix * stride) {
    Tile at = tile.from(2 * block);
    const auto in = [&](int n) HWY_ATTR { return load_complex(at, n * stride); };
    butterfly<kRadix>(roots, in,
                      [&](int k, Complex x) HWY_ATTR { store_complex(at, k * stride, x); });

    const Twiddle* twiddles = pass.twiddles.data();
    for (int64_t j = 1; j < stride; ++j, twiddles += kRadix - 1) {
      at = at.from(2);
      butterfly<kRadix>(roots, in, [&](int k, Complex x) HWY_ATTR {
        store_complex(at, k * stride, k == 0 ? x : multiply(x, twiddles[k - 1]));
      });
    }
  }
}

template <int... kRadices>
HWY_INLINE void run_pass_among(const FftPass& pass, Tile tile, int64_t points) {
  ((pass.radix == kRadices ? run_pass<kRadices>(pass, tile, points) : void()), ...);
}

}  // namespace

// Depth first while a block is larger than half of a level 1 cache, then pass by pass.
void run_passes(const SmoothFftPlan& plan, size_t first_pass, Tile tile, int64_t points) {
  constexpr int64_t kCachedPoints = 16384 / (2 * kLanes * sizeof(float));
  for (size_t p = first_pass; p < plan.passes.size(); ++p) {
    const FftPass& pass = plan.passes[p];
    run_pass_among<8, 4, 5, 2, 3, 7, 11, 13>(pass, tile, points);
    if (points > kCachedPoints) {
      for (int64_t block = 0; block < points; block += pass.stride) {
        run_passes(plan, p + 1, tile.from(2 * block), pass.stride);
      }
      return;
    }
  }
}

void complex_fft(const RealFftPlan& plan, Tile work) {
  const SmoothFftPlan& smooth = plan.smooth;
  const int64_t size = smooth.size;
  if (plan.chirp.empty()) {
    run_passes(smooth, 0, work, size);
    return;
  }
  for (int64_t n = 0; n < plan.points; ++n) {
    store_complex(work, n, multiply(load_complex(work, n), plan.chirp[n]));
  }
  work.zero(2 * int64_t{plan.points}, 2 * size);
  run_passes(smooth, 0, work, size);

  // The inverse FFT is the forward one between two conjugations.
  const Tile product = work.from(2 * size);
  for (int64_t k = 0; k < size; ++k) {
    const Complex bin = load_complex(work, smooth.position[k]);
    store_complex(product, k, conjugate(multiply(bin, plan.chirp_spectrum[k])));
  }
  run_passes(smooth, 0, product, size);
  for (int64_t k = 0; k < plan.points; ++k) {
    const Complex sum = conjugate(load_complex(product, smooth.position[k]));
    store_complex(work, k, multiply(sum, plan.chirp[k]));
  }
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
