// Spectra to the sum of their windowed inverse FFTs.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/overlap_add.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

// Only additions: a product here would round differently in the vector and scalar loops.
void accumulate(const float* frame, int64_t count, float* sums) {
  int64_t n = 0;
  for (; n + kLanes <= count; n += kLanes) {
    hn::StoreU(hn::LoadU(kFloats, sums + n) + hn::LoadU(kFloats, frame + n), kFloats, sums + n);
  }
  for (; n < count; ++n) sums[n] += frame[n];
}

void start_sums(const OverlapAddPlan& plan, const RaggedBatch& batch, const float* input,
                float* output) {
  for (const Run& run : batch.runs()) {
    output = std::copy_n(input + run.input_offset, plan.framing.overlap(), output);
    output = std::fill_n(output, run.row_count * plan.framing.hop, 0.0F);
  }
}

}  // namespace

void overlap_add_tiles(const OverlapAddPlan& plan, const RealFftPlan& fft, const RaggedBatch& batch,
                       const float* input, float* output, Buffer& scratch) {
  const Framing& framing = plan.framing;
  const int64_t row_floats = 2 * int64_t{framing.bin_count()};
  const int64_t length = framing.window_length;
  const Tile work{scratch.reserve((fft.work_floats() + row_floats) * kLanes)};
  const Tile frame = work.from(fft.work_floats());

  start_sums(plan, batch, input, output);
  for_each_tile(batch, input + framing.overlap(), row_floats, [&](const TileRows& rows) HWY_ATTR {
    read_columns(rows, 0, row_floats, [=](int64_t i, Vec x) HWY_ATTR { frame.set(i, x); });
    inverse_real_fft(fft, frame, work);
    for (int64_t n = 0, at = framing.window_offset_in_fft(); n < length; ++n, ++at) {
      if (at == framing.n_fft) at = 0;
      work.set(n, frame[at] * splat(plan.window[n]));
    }
    write_rows(work, length, frame.data);
    for (int64_t lane = 0; lane < rows.count; ++lane) {
      accumulate(frame.data + lane * length, length,
                 output + plan.framing.sums_offset(rows.run_index[lane], rows.first_row + lane));
    }
  });
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(overlap_add_tiles);

void overlap_add(const OverlapAddPlan& plan, const RealFftPlan& fft, const RaggedBatch& batch,
                 const float* input, float* output, Buffer& scratch) {
  HWY_DYNAMIC_DISPATCH(overlap_add_tiles)(plan, fft, batch, input, output, scratch);
}

}  // namespace spectrail::cpu
#endif
