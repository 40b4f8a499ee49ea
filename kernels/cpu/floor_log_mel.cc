// The second pass over log-mel rows, once their clip's maximum is known.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/floor_log_mel.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

void raise_to_floor(const float* in, int64_t count, float floor, float* out) {
  int64_t i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    hn::StoreU(hn::Max(hn::LoadU(kFloats, in + i), splat(floor)), kFloats, out + i);
  }
  for (; i < count; ++i) out[i] = std::max(in[i], floor);
}

}  // namespace

void floor_tiles(const FloorPlan& plan, const RaggedBatch& batch, const float* input,
                 const float* clip_maxima, const PerFeature<float*>& outputs, Buffer& scratch) {
  const int64_t bands = plan.band_count;
  if (plan.row_floats[kLogMel] > 0) {
    const float* maximum = clip_maxima;
    for (const Run& run : batch.runs()) {
      raise_to_floor(input + run.input_offset, run.row_count * bands,
                     *maximum++ - plan.log_mel_depth, outputs[kLogMel] + run.first_row * bands);
    }
  }
  const int64_t terms = plan.row_floats[kMfcc];
  if (terms == 0) return;

  const Tile log_mel{scratch.reserve((bands + terms) * kLanes)};
  const Tile mfcc = log_mel.from(bands);
  for_each_tile(batch, input, bands, [&](const TileRows& rows) HWY_ATTR {
    std::array<float, kLanes> maxima;
    for (int64_t lane = 0; lane < kLanes; ++lane) maxima[lane] = clip_maxima[rows.run_index[lane]];
    const Vec floor = hn::LoadU(kFloats, maxima.data()) - splat(plan.mfcc_depth);
    read_columns(rows, 0, bands,
                 [=](int64_t b, Vec x) HWY_ATTR { log_mel.set(b, hn::Max(x, floor)); });
    apply_dct(plan.dct, bands, log_mel, mfcc);
    write_rows(mfcc, terms, outputs[kMfcc] + rows.first_row * terms);
  });
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(floor_tiles);

void floor_log_mel(const FloorPlan& plan, const RaggedBatch& batch, const float* input,
                   const float* clip_maxima, const PerFeature<float*>& outputs, Buffer& scratch) {
  HWY_DYNAMIC_DISPATCH(floor_tiles)(plan, batch, input, clip_maxima, outputs, scratch);
}

}  // namespace spectrail::cpu
#endif
