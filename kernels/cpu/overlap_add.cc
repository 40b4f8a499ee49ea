// Spectra to the sum of their windowed inverse FFTs.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/overlap_add.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"
#include "kernels/cpu/simd/frames-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

void overlap_add_tiles(const OverlapAddPlan& plan, const RealFftPlan& fft, const RaggedBatch& batch,
                       const float* input, float* output, Buffer& scratch) {
  const Framing& framing = plan.framing;
  const int64_t row_floats = 2 * int64_t{framing.bin_count()};
  const int64_t frame_floats = std::max(row_floats, frame_row_floats(framing));
  const Tile work{scratch.reserve((fft.work_floats() + frame_floats) * kLanes)};
  const Tile frame = work.from(fft.work_floats());

  start_sums(framing, batch, input, output);
  for_each_tile(batch, input + framing.overlap(), row_floats, [&](const TileRows& rows) HWY_ATTR {
    read_columns(rows, 0, row_floats, [=](int64_t i, Vec x) HWY_ATTR { frame.set(i, x); });
    inverse_real_fft(fft, [=](int64_t k) HWY_ATTR { return load_complex(frame, k); }, work);
    add_frames(framing, plan.window.data(), plan.fft_offset, fft, rows, work, frame, output);
  });
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(overlap_add_tiles);

void compute(const OverlapAddPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(overlap_add_tiles)(plan, work.fft(plan.framing.n_fft), work.batch,
                                          work.input, work.output, work.scratch);
}

}  // namespace spectrail::cpu
#endif
