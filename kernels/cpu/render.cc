// Spectra to samples: made from partials, from a noise envelope, or by changing an envelope.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/render.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"
#include "kernels/cpu/simd/frames-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

// fill(rows, spectrum, spare) writes a tile's spectra, and has `spare_floats` of elements to use.
template <class Fill>
HWY_INLINE void render(const OverlapAddPlan& plan, int64_t row_floats, int64_t spare_floats,
                       const RowWork& work, Fill fill) {
  const Framing& framing = plan.framing;
  const RealFftPlan& fft = work.fft(framing.n_fft);
  const int64_t spectrum_floats =
      std::max(2 * int64_t{framing.bin_count()}, frame_row_floats(framing));
  const Tile spectrum{work.scratch.reserve(
      (spectrum_floats + std::max<int64_t>(fft.work_floats(), spare_floats)) * kLanes)};
  const Tile frames = spectrum.from(spectrum_floats);
  start_sums(framing, work.batch, work.input, work.output);
  for_each_tile(work.batch, work.input + framing.overlap(), row_floats,
                [&](const TileRows& rows) HWY_ATTR {
                  fill(rows, spectrum, frames);
                  inverse_real_fft(
                      fft, [=](int64_t k) HWY_ATTR { return load_complex(spectrum, k); }, frames);
                  add_frames(framing, plan.window.data(), plan.fft_offset, fft, rows, frames,
                             spectrum, work.output);
                });
}

// Both parts have kLobeBins to spare at each end, from where lobes fold back as their own images.
HWY_FLATTEN void add_lobes(const LobePlan& plan, const float* row, float* HWY_RESTRICT re,
                           float* HWY_RESTRICT im) {
  const float* const table = plan.lobes.data();
  for (int64_t slot = 0; slot < plan.slot_count; ++slot) {
    const Knot knot = read_knot(row, slot, plan.slot_count);
    if (knot.amplitude == 0) continue;
    const Lobe lobe = Lobe::of(knot, plan.bins_per_hz);
    for (int j = 0; j < kLobeBins; ++j) {
      re[lobe.first_bin + j] += lobe.height(table, j) * lobe.top.re;
      im[lobe.first_bin + j] += lobe.height(table, j) * lobe.top.im;
    }
  }
  const int64_t top = plan.inverse.framing.n_fft / 2;
  for (int64_t distance = 0; distance <= kLobeBins / 2; ++distance) {
    re[distance] += re[-distance];
    im[distance] -= im[-distance];
    re[top - distance] += re[top + distance];
    im[top - distance] -= im[top + distance];
  }
}

HWY_FLATTEN void fill_noise(const NoisePlan& plan, const float* HWY_RESTRICT row,
                            float* HWY_RESTRICT spectrum) {
  const int n_fft = plan.inverse.framing.n_fft;
  const float* const bands = row + kKeyFloats * kLanes;
  for (int k = 0; const BinShares shares : plan.shares) {
    for_each_lane([&](int64_t lane) HWY_ATTR {
      const Bin bin = noise_bin(same_bits_as<uint32_t>(row[lane]), k, n_fft,
                                shares.blend([&](int b) { return bands[b * kLanes + lane]; }));
      spectrum[lane] = bin.re;
      spectrum[kLanes + lane] = bin.im;
    });
    spectrum += 2 * kLanes;
    ++k;
  }
}

// `row` holds what comes before the frames.
HWY_FLATTEN void apply_gains(const ReshapeRule rule, Tile row, Tile spectrum) {
  HWY_ALIGN float before[kLanes]{};
  HWY_ALIGN float after[kLanes]{};
  for (int k = 0; k < rule.bin_count; ++k) {
    float* const bin = spectrum.from(2 * int64_t{k}).data;
    for_each_lane([&](int64_t lane) HWY_ATTR {
      const float gain = rule.gain(k, [&](int64_t i) { return row.data[i * kLanes + lane]; });
      const float power = Bin{bin[lane], bin[kLanes + lane]}.power();
      before[lane] += power;
      after[lane] += gain * gain * power;
      bin[lane] *= gain;
      bin[kLanes + lane] *= gain;
    });
  }
  for (int64_t lane = 0; lane < kLanes; ++lane) {
    after[lane] = ReshapeRule::level(row.data[lane], before[lane], after[lane]);
  }
  const Vec level = Tile{after}[0];
  for (int64_t i = 0; i < 2 * int64_t{rule.bin_count}; ++i) spectrum.set(i, spectrum[i] * level);
}

}  // namespace

void render_reshaped(const ReshapePlan& plan, const RowWork& work) {
  const ReshapeRule& rule = plan.rule;
  const Framing& framing = plan.inverse.framing;
  const auto fill = [&](const TileRows& rows, Tile spectrum, Tile spare) HWY_ATTR {
    TileRows frames = rows;
    for (const float*& start : frames.start) start += rule.frame_at();
    load_frames(framing, plan.window.data(), frames, spare);
    real_fft(work.fft(framing.n_fft), spare,
             [=](int64_t k, Complex bin) HWY_ATTR { store_complex(spectrum, k, bin); });
    read_columns(rows, 0, rule.frame_at(), [=](int64_t i, Vec x) HWY_ATTR { spare.set(i, x); });
    apply_gains(rule, spare, spectrum);
  };
  render(plan.inverse, rule.row_floats(), rule.frame_at(), work, fill);
}

void render_lobes(const LobePlan& plan, const RowWork& work) {
  const int64_t bins = plan.inverse.framing.bin_count();
  const int64_t part = bins + 2 * int64_t{kLobeBins};
  const auto fill = [&](const TileRows& rows, Tile spectrum, Tile spare) HWY_ATTR {
    spare.zero(0, 2 * part);
    TileRows spectra{};
    for (int64_t lane = 0; lane < kLanes; ++lane) {
      float* const re = spare.data + 2 * part * lane + kLobeBins;
      if (lane < rows.count) add_lobes(plan, rows.start[lane], re, re + part);
      spectra.start[lane] = re;
    }
    read_columns(spectra, 0, bins, [=](int64_t k, Vec x) HWY_ATTR { spectrum.set(2 * k, x); });
    read_columns(spectra, part, part + bins,
                 [=](int64_t k, Vec x) HWY_ATTR { spectrum.set(2 * (k - part) + 1, x); });
  };
  render(plan.inverse, int64_t{kPartialFields} * plan.slot_count, 2 * part, work, fill);
}

void render_noise(const NoisePlan& plan, const RowWork& work) {
  const int64_t width = kKeyFloats + plan.band_count;
  const auto fill = [&](const TileRows& rows, Tile spectrum, Tile spare) HWY_ATTR {
    read_columns(rows, 0, width, [=](int64_t i, Vec x) HWY_ATTR { spare.set(i, x); });
    fill_noise(plan, spare.data, spectrum.data);
  };
  render(plan.inverse, width, width, work, fill);
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(render_lobes);
HWY_EXPORT(render_noise);
HWY_EXPORT(render_reshaped);

void compute(const ReshapePlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(render_reshaped)(plan, work);
}

void compute(const LobePlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(render_lobes)(plan, work);
}

void compute(const NoisePlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(render_noise)(plan, work);
}

}  // namespace spectrail::cpu
#endif
