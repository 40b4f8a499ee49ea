// Resampling by overlap-save, with a block in each SIMD lane.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/resample.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

void resample_tiles(const ResamplePlan& plan, const ResampleWork& work) {
  const int64_t bin_count = std::ssize(plan.gains);
  const int64_t work_floats = std::max(work.forward.work_floats(), work.inverse.work_floats());
  const Tile tile{work.scratch.reserve((work_floats + 2 * bin_count) * kLanes)};
  const Tile bins = tile.from(work_floats);
  const Bin* const gains = plan.gains.data();
  const int* const position = work.inverse.sample_position.data();
  const Complex zero{hn::Zero(kFloats), hn::Zero(kFloats)};

  for_each_tile(work.batch, work.input, plan.input_hop, [&](const TileRows& rows) HWY_ATTR {
    read_columns(rows, 0, plan.input_size, [=](int64_t n, Vec x) HWY_ATTR { tile.set(n, x); });
    real_fft(work.forward, tile, [=](int64_t k, Complex bin) HWY_ATTR {
      if (k < bin_count) store_complex(bins, k, multiply(bin, Twiddle(gains[k].re, gains[k].im)));
    });
    inverse_real_fft(
        work.inverse,
        [=](int64_t k) HWY_ATTR { return k < bin_count ? load_complex(bins, k) : zero; }, tile);
    write_columns([=](int64_t n) HWY_ATTR { return tile[position[n]]; }, plan.output_hop,
                  work.output + rows.first_row * plan.output_hop, plan.output_hop);
  });
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(resample_tiles);

void resample(const ResamplePlan& plan, const ResampleWork& work) {
  HWY_DYNAMIC_DISPATCH(resample_tiles)(plan, work);
}

void compute(const ResamplePlan& plan, const RowWork& work) {
  resample(plan, {work.fft(plan.input_size), work.fft(plan.output_size), work.batch, work.input,
                  work.output, work.scratch});
}

}  // namespace spectrail::cpu
#endif
