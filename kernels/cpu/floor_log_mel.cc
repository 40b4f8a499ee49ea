// The second pass over log-mel rows, once their clip's maximum is known.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/floor_log_mel.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

void floor_tiles(const FloorPlan& plan, const RowWork& work) {
  const int64_t bands = plan.band_count;
  const int64_t terms = plan.sizes().row;
  const Tile log_mel{work.scratch.reserve((bands + terms) * kLanes)};
  const Tile mfcc = log_mel.from(bands);
  for_each_tile(work.batch, work.input, bands, [&](const TileRows& rows) HWY_ATTR {
    std::array<float, kLanes> maxima;
    for (int64_t lane = 0; lane < kLanes; ++lane)
      maxima[lane] = *work.batch.runs()[rows.run_index[lane]].views[1].data;
    const Vec floor = hn::LoadU(kFloats, maxima.data()) - splat(plan.depth);
    read_columns(rows, 0, bands,
                 [=](int64_t b, Vec x) HWY_ATTR { log_mel.set(b, hn::Max(x, floor)); });
    apply_dct(plan.dct, bands, log_mel, mfcc);
    write_rows(mfcc, terms, work.output + rows.first_row * terms);
  });
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(floor_tiles);

void compute(const FloorPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(floor_tiles)(plan, work);
}

}  // namespace spectrail::cpu
#endif
