// Samples to spectral envelopes, by the cepstrum or by linear prediction.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/envelopes.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"
#include "kernels/cpu/simd/frames-inl.h"
#include "kernels/cpu/simd/products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

using Doubles = hn::CappedTag<double, kLanes>;
constexpr Doubles kDoubles;
constexpr int64_t kDoubleLanes = hn::MaxLanes(kDoubles);

// Fills in the correlations and the last states of a workspace that has a frame in each lane.
HWY_NOINLINE void correlate(const PredictionRule rule, Tile frames, double* sums) {
  const hn::Rebind<float, Doubles> narrow;
  const auto warp = hn::Set(kDoubles, rule.warp);
  double* const states = sums + rule.last_state(0) * kLanes;
  std::fill_n(sums, rule.coefficient(0) * kLanes, 0.0);
  for (int64_t n = 0; n < rule.length; ++n) {
    for (int64_t lane = 0; lane < kLanes; lane += kDoubleLanes) {
      const auto x = hn::PromoteTo(kDoubles, hn::Load(narrow, frames.from(n).data + lane));
      const auto add = [&](int64_t at, auto y) HWY_ATTR {
        hn::Store(hn::MulAdd(x, y, hn::Load(kDoubles, sums + at)), kDoubles, sums + at);
      };
      auto input = x;
      add(lane, x);
      for (int64_t at = lane; at < rule.order * kLanes; at += kLanes) {
        const auto output = hn::NegMulAdd(warp, input, hn::Load(kDoubles, states + at));
        hn::Store(hn::MulAdd(warp, output, input), kDoubles, states + at);
        add(at + kLanes, output);
        input = output;
      }
    }
  }
}

// Horner's rule, at all bins side by side.
HWY_FLATTEN void draw_envelope(const PredictionPlan& plan, double gain, const double* coefficients,
                               double* HWY_RESTRICT re, double* HWY_RESTRICT im, float* envelope) {
  const int64_t bins = std::ssize(plan.scales);
  const double* const turns = plan.turns.data();
  std::fill_n(re, bins, 0.0);
  std::fill_n(im, bins, 0.0);
  for (int64_t i = plan.rule.order; i >= 0; --i) {
    const double coefficient = coefficients[i * kLanes];
    for (int64_t k = 0; k < bins; ++k) {
      const double real = re[k] * turns[k] - im[k] * turns[bins + k] + coefficient;
      im[k] = re[k] * turns[bins + k] + im[k] * turns[k];
      re[k] = real;
    }
  }
  for (int64_t k = 0; k < bins; ++k)
    envelope[k] = envelope_level(gain * plan.scales[k], re[k], im[k]);
}

HWY_FLATTEN void take_logs(float* powers, int64_t count, float min_power) {
  for (int64_t i = 0; i < count; ++i) powers[i] = fast_log(larger(powers[i], min_power)) / 2;
}

HWY_FLATTEN void exponentiate(float* values, int64_t count) {
  for (int64_t i = 0; i < count; ++i) values[i] = fast_exp(values[i]);
}

}  // namespace

void predict(const PredictionPlan& plan, const RowWork& work) {
  const PredictionRule& rule = plan.rule;
  const int64_t bins = std::ssize(plan.scales);
  const int64_t doubles = rule.workspace_size() * kLanes;
  const int64_t frame_floats = whole_tiles(rule.length);
  const Tile frames{work.scratch.reserve(frame_floats * kLanes + 2 * (doubles + 2 * bins))};
  auto* const workspace = reinterpret_cast<double*>(frames.from(frame_floats).data);

  for_each_tile(work.batch, work.input, plan.framing.hop, [&](const TileRows& rows) HWY_ATTR {
    read_columns(rows, 0, rule.length, [&, window = plan.window.data()](int64_t n, Vec x) HWY_ATTR {
      frames.set(n, x * splat(window[n]));
    });
    correlate(rule, frames, workspace);
    for (int64_t lane = 0; lane < rows.count; ++lane) {
      const auto at = [=](int i) -> double& { return workspace[i * kLanes + lane]; };
      const double gain =
          Predictor(rule, at, [=](int n) { return frames.from(n).data[lane]; }).solve();
      float* const row = work.output + (rows.first_row + lane) * plan.sizes().row;
      row[0] = static_cast<float>(gain);
      for (int i = 1; i <= rule.order; ++i) row[i] = static_cast<float>(at(rule.coefficient(i)));
      draw_envelope(plan, gain, &at(rule.coefficient(0)), workspace + doubles,
                    workspace + doubles + bins, row + rule.order + 1);
    }
  });
}

void smooth_spectra(const CepstrumPlan& plan, const RowWork& work) {
  const RealFftPlan& fft = work.fft(plan.framing.n_fft);
  const int64_t bins = plan.framing.bin_count();
  const int64_t terms = std::ssize(plan.lifter);
  const Tile frames{work.scratch.reserve((fft.work_floats() + 2 * bins + terms) * kLanes)};
  const Tile levels = frames.from(fft.work_floats());
  const Tile smooth = levels.from(bins);
  const Tile cepstrum = smooth.from(bins);

  for_each_tile(work.batch, work.input, plan.framing.hop, [&](const TileRows& rows) HWY_ATTR {
    load_frames(plan.framing, plan.window.data(), rows, frames);
    power_spectrum(fft, frames, levels);
    take_logs(levels.data, bins * kLanes, plan.min_power);
    for (int round = 0; round < plan.rounds; ++round) {
      for (int64_t k = 0; k < bins; ++k) {
        if (round > 0) levels.set(k, hn::Max(levels[k], smooth[k]));
        smooth.set(k, splat(plan.widths[k]) * levels[k]);
      }
      for (int64_t q = 0; q < terms; ++q) {
        cepstrum.set(q, splat(plan.lifter[q]) * dot(&plan.cosines[q * bins], smooth, bins));
      }
      for (int64_t k = 0; k < bins; ++k)
        smooth.set(k, dot(&plan.cosines[k], cepstrum, terms, bins));
    }
    exponentiate(smooth.data, bins * kLanes);
    write_rows(smooth, bins, work.output + rows.first_row * bins);
  });
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(predict);
HWY_EXPORT(smooth_spectra);

void compute(const PredictionPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(predict)(plan, work);
}

void compute(const CepstrumPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(smooth_spectra)(plan, work);
}

}  // namespace spectrail::cpu
#endif
