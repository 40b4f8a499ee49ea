// Samples to the magnitudes of constant-Q bins, with a frame in each SIMD lane.
#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/constant_q.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

void apply_kernels(const ConstantQPlan& plan, const RowWork& work) {
  const int64_t n_fft = plan.framing.n_fft;
  const int64_t count = std::ssize(plan.kernels);
  const RealFftPlan& fft = work.fft(plan.framing.n_fft);
  const Tile frames{work.scratch.reserve((fft.work_floats() + n_fft + 2 + count) * kLanes)};
  const Tile bins = frames.from(fft.work_floats());
  const Tile magnitudes = bins.from(n_fft + 2);

  for_each_tile(work.batch, work.input, plan.framing.hop, [&](const TileRows& rows) HWY_ATTR {
    read_columns(rows, 0, n_fft, [=](int64_t n, Vec x) HWY_ATTR { frames.set(n, x); });
    real_fft(fft, frames, [=](int64_t k, Complex bin) HWY_ATTR { store_complex(bins, k, bin); });
    for (int64_t i = 0; const MelBand& kernel : plan.kernels) {
      Complex sum{hn::Zero(kFloats), hn::Zero(kFloats)};
      for (int k = 0; k < kernel.bin_count; ++k) {
        const Bin weight = plan.weights[kernel.first_weight + k];
        sum = add(
            sum, multiply(load_complex(bins, kernel.first_bin + k), Twiddle(weight.re, weight.im)));
      }
      magnitudes.set(i++, hn::Sqrt(hn::MulAdd(sum.re, sum.re, sum.im * sum.im)));
    }
    write_rows(magnitudes, count, work.output + rows.first_row * count);
  });
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(apply_kernels);

void compute(const ConstantQPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(apply_kernels)(plan, work);
}

}  // namespace spectrail::cpu
#endif
