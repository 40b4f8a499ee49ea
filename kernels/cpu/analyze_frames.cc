// Samples to spectral features. One tile goes through every stage while it is in the cache.
#include <algorithm>
#include <limits>
#include <numbers>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/analyze_frames.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"
#include "kernels/cpu/simd/frames-inl.h"
#include "kernels/cpu/simd/products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

// For positive, normal x; in half the time of Highway's Log, which also handles the rest. With
// x = 2^e m and m within a factor of sqrt(2) of 1, ln m = 2 atanh((m - 1) / (m + 1)), whose series
// is cut after four terms. Error: under 1e-7 + 1.2e-7 |ln x|.
HWY_INLINE Vec natural_log(Vec x) {
  const hn::RebindToSigned<Floats> ints;
  const auto bits = hn::BitCast(ints, x);
  const auto root_half_bits = hn::BitCast(ints, splat(std::numbers::sqrt2_v<float> / 2));
  const auto e = hn::ShiftRight<23>(bits - root_half_bits);
  const Vec m = hn::BitCast(kFloats, bits - hn::ShiftLeft<23>(e));
  const Vec s = (m - splat(1)) / (m + splat(1));
  const Vec square = s * s;
  Vec series = hn::MulAdd(square, splat(2.0F / 7), splat(2.0F / 5));
  series = hn::MulAdd(square, series, splat(2.0F / 3));
  series = hn::MulAdd(square, series, splat(2));
  return hn::MulAdd(hn::ConvertTo(kFloats, e), splat(std::numbers::ln2_v<float>), s * series);
}

HWY_INLINE Vec apply_log(LogCurve curve, Vec value) {
  const Vec log = natural_log(hn::Max(value + splat(curve.input_offset), splat(curve.min_input)));
  return hn::MulAdd(log, splat(curve.gain), splat(curve.offset));
}

// Returns each frame's energy.
HWY_NOINLINE Vec load_conditioned(const SpectralPlan& plan, const TileRows& rows, Tile frame,
                                  Tile work) {
  const int64_t length = plan.framing.window_length;
  const Vec gain = splat(plan.conditioning.gain);
  Vec sum = hn::Zero(kFloats);
  read_columns(rows, 0, length, [&](int64_t n, Vec x) HWY_ATTR {
    frame.set(n, x * gain);
    sum = sum + x * gain;
  });
  const Vec mean =
      plan.conditioning.remove_mean ? sum / splat(static_cast<float>(length)) : hn::Zero(kFloats);
  const Vec preemphasis = splat(plan.conditioning.preemphasis);
  Vec energy = hn::Zero(kFloats);
  Vec previous = frame[0] - mean;
  place_window(plan.framing, plan.window.data(), work,
               [&](int64_t begin, int64_t end, auto take) HWY_ATTR {
                 for (int64_t n = begin; n < end; ++n) {
                   const Vec x = frame[n] - mean;
                   energy = hn::MulAdd(x, x, energy);
                   take(n, hn::NegMulAdd(preemphasis, previous, x));
                   previous = x;
                 }
               });
  return energy;
}

// `spectrum` is written only if the plan wants it.
HWY_NOINLINE void transform(const SpectralPlan& plan, const RealFftPlan& fft, Tile work,
                            Tile spectrum, Tile power) {
  if (plan.wants(kStft)) {
    real_fft(fft, work, [=](int64_t k, Complex bin) HWY_ATTR {
      store_complex(spectrum, k, bin);
      power.set(k, hn::MulAdd(bin.re, bin.re, bin.im * bin.im));
    });
  } else {
    power_spectrum(fft, work, power);
  }
  if (plan.magnitude) {
    const Vec offset = splat(plan.power_offset);
    for (int64_t k = 0; k < plan.framing.bin_count(); ++k)
      power.set(k, hn::Sqrt(power[k] + offset));
  }
}

// Returns each frame's largest value. In one loop, the logarithm's arithmetic hides the branches of
// the short sums.
HWY_NOINLINE Vec apply_log_mel(const SpectralPlan& plan, Tile power, Tile log_mel) {
  const LogCurve curve = plan.log;
  Vec largest = splat(std::numeric_limits<float>::lowest());
  for_each_mel_band(plan.mel, power, [&](int64_t b, Vec band) HWY_ATTR {
    const Vec value = apply_log(curve, band);
    log_mel.set(b, value);
    largest = hn::Max(largest, value);
  });
  return largest;
}

}  // namespace

void analyze_tiles(const SpectralPlan& plan, const RealFftPlan& fft, const RaggedBatch& batch,
                   const float* input, std::span<float* const> outputs, Buffer& scratch) {
  const int64_t bins = plan.framing.bin_count();
  const int64_t bands = std::ssize(plan.mel.bands);
  const int64_t frame_floats = std::max<int64_t>(2 * bins, plan.framing.window_length);
  const Tile work{scratch.reserve((fft.work_floats() + bins + 2 * bands + frame_floats) * kLanes)};
  const Tile power = work.from(fft.work_floats());
  const Tile mel = power.from(bins);
  const Tile mfcc = mel.from(bands);
  const Tile spectrum = mfcc.from(bands);
  const bool conditioned = plan.conditioning != Conditioning{} || plan.energy_in_mfcc;

  for_each_tile(batch, input, plan.framing.hop, [&](const TileRows& rows) HWY_ATTR {
    const auto write = [&](SpectralFeature feature, Tile tile) HWY_ATTR {
      const int64_t row_floats = plan.row_floats[feature];
      if (row_floats > 0)
        write_rows(tile, row_floats, outputs[feature] + rows.first_row * row_floats);
    };
    Vec energy = hn::Zero(kFloats);
    if (conditioned) {
      energy = load_conditioned(plan, rows, spectrum, work);
    } else {
      load_frames(plan.framing, plan.window.data(), rows, work);
    }
    transform(plan, fft, work, spectrum, power);
    write(kStft, spectrum);
    write(kSpectrogram, power);
    if (plan.wants(kMel)) apply_mel(plan.mel, power, mel);
    write(kMel, mel);
    if (!plan.reaches(kLogMel)) return;

    const Vec maxima = apply_log_mel(plan, power, mel);
    if (plan.wants_maxima) hn::Store(maxima, kFloats, outputs.back() + rows.first_row);
    write(kLogMel, mel);
    if (!plan.reaches(kMfcc)) return;

    apply_dct(plan.dct, bands, mel, mfcc);
    if (plan.energy_in_mfcc) mfcc.set(0, apply_log(plan.energy_log, energy));
    write(kMfcc, mfcc);
  });
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(analyze_tiles);

void compute(const SpectralPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(analyze_tiles)(plan, work.fft(plan.framing.n_fft), work.batch, work.input,
                                      work.all_outputs, work.scratch);
}

}  // namespace spectrail::cpu
#endif
