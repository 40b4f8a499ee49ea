// Samples to candidates for their period.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/periods.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"
#include "kernels/cpu/simd/frames-inl.h"
#include "kernels/cpu/simd/products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

// Turns `power` into the whitened spectrum.
HWY_FLATTEN void whiten(const PeriodPlan& plan, Tile power) {
  HWY_ALIGN float gains[kMaxWhiteningBands * kLanes];
  HWY_ALIGN float largest[kLanes];
  const Tile bands{gains};
  const int64_t count = std::ssize(plan.bands.bands);
  apply_mel(plan.bands, power, bands);
  Vec top = hn::Zero(kFloats);
  for (int64_t b = 0; b < count; ++b) top = hn::Max(top, bands[b]);
  hn::Store(top, kFloats, largest);
  for (float* band = gains; band < gains + count * kLanes; band += kLanes) {
    for_each_lane([&](int64_t lane)
                      HWY_ATTR { band[lane] = whitening_gain(band[lane], largest[lane]); });
  }
  for (int64_t k = 0; k < std::ssize(plan.taper); ++k) {
    const BinShares shares = plan.shares[k];
    const Vec gain = hn::MulAdd(splat(shares.low), bands[shares.low_band],
                                splat(shares.high) * bands[shares.high_band]);
    power.set(k, power[k] * gain * splat(plan.taper[k]));
  }
}

HWY_INLINE Period period_at(const float* correlation, int lag, int64_t lane, LagWeights weights) {
  const float* const at = correlation + lag * kLanes + lane;
  return fit_period(lag, at[-kLanes], at[0], at[kLanes], weights);
}

// Each key sinks through a sorted list, in every lane at once.
HWY_FLATTEN void pick(const PeriodPlan& plan, const float* correlation, Tile row) {
  std::array<hn::Vec<Ints>, kPeriodCandidates> best;
  best.fill(hn::Zero(kInts));
  HWY_ALIGN int32_t keys[kLanes];
  for (int lag = plan.first_lag; lag + 1 < std::ssize(plan.lags); ++lag) {
    for_each_lane([&, weights = plan.lags[lag]](int64_t lane) HWY_ATTR {
      keys[lane] = period_at(correlation, lag, lane, weights).key(lag);
    });
    auto key = hn::Load(kInts, keys);
    for (auto& kept : best) {
      const auto lower = hn::Min(kept, key);
      kept = hn::Max(kept, key);
      key = lower;
    }
  }
  row.zero(0, kPeriodRowFloats);
  for (int64_t c = 0; c < kPeriodCandidates; ++c) {
    hn::Store(best[c], kInts, keys);
    for (int64_t lane = 0; lane < kLanes; ++lane) {
      const int lag = keys[lane] % kMaxLags;
      if (lag == 0) continue;
      const Period period = period_at(correlation, lag, lane, plan.lags[lag]);
      row.from(2 * c).data[lane] = plan.lag_rate_hz / period.lag;
      row.from(2 * c + 1).data[lane] = period.salience;
    }
  }
}

}  // namespace

void find_periods(const PeriodPlan& plan, const RowWork& work) {
  const RealFftPlan& forward = work.fft(plan.framing.n_fft);
  const RealFftPlan& inverse = work.fft(plan.lag_fft_size);
  const int64_t work_floats = std::max(forward.work_floats(), inverse.work_floats());
  const int64_t bins = std::max(plan.framing.n_fft, plan.lag_fft_size) / 2 + 1;
  const Tile frames{work.scratch.reserve((work_floats + bins + kPeriodRowFloats) * kLanes)};
  const Tile power = frames.from(work_floats);
  const Tile row = power.from(bins);

  for_each_tile(work.batch, work.input, plan.framing.hop, [&](const TileRows& rows) HWY_ATTR {
    load_frames(plan.framing, plan.window.data(), rows, frames);
    power_spectrum(forward, frames, power);
    whiten(plan, power);
    power.zero(std::ssize(plan.taper), plan.lag_fft_size / 2 + 1);
    inverse_real_fft(
        inverse, [=](int64_t k) HWY_ATTR { return Complex{power[k], hn::Zero(kFloats)}; }, frames);
    const int* const position = inverse.sample_position.data();
    const Vec scale = splat(1) / hn::Max(frames[position[0]], splat(kTiny));
    for (int64_t lag = 0; lag < std::ssize(plan.lags); ++lag) {
      power.set(lag, frames[position[lag]] * scale * splat(plan.lags[lag].unbias));
    }
    pick(plan, power.data, row);
    write_rows(row, kPeriodRowFloats, work.output + rows.first_row * kPeriodRowFloats);
  });
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(find_periods);

void compute(const PeriodPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(find_periods)(plan, work);
}

}  // namespace spectrail::cpu
#endif
