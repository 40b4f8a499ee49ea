// Griffin-Lim. A tile goes from the signal to its spectra and back while it is in the cache. The
// STFT is linear, so momentum acts on the signal, and no spectrum outlives its tile.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/griffin_lim.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/fft-inl.h"
#include "kernels/cpu/simd/frames-inl.h"
#include "kernels/cpu/simd/products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

HWY_INLINE Vec level_of(Complex bin, bool magnitude) {
  const Vec power = hn::MulAdd(bin.re, bin.re, bin.im * bin.im);
  return magnitude ? hn::Sqrt(power) : power;
}

HWY_INLINE Vec ratio_of(Vec target, Vec level) {
  return hn::Min(target / hn::Max(level, splat(kMinLevel)), splat(kMaxRatio));
}

HWY_INLINE Complex scale_level(Complex bin, Vec ratio, bool magnitude) {
  const Vec gain = magnitude ? ratio : hn::Sqrt(ratio);
  return {gain * bin.re, gain * bin.im};
}

// Error: under 3e-7. The estimate of x86 is good to 12 bits, which one Newton step doubles.
HWY_INLINE Vec inverse_root(Vec x) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_SSE4
  const Vec estimate = hn::ApproximateReciprocalSqrt(x);
  return estimate * hn::NegMulAdd(splat(0.5F) * x * estimate, estimate, splat(1.5F));
#else
  return splat(1) / hn::Sqrt(x);
#endif
}

// From the frames in `work` to the inverse FFTs, in `result`, of their bins at these magnitudes.
HWY_NOINLINE void project_bins(const RealFftPlan& fft, Tile magnitudes, Tile work, Tile result) {
  const auto project = [=](int64_t k, Complex bin) HWY_ATTR {
    const Vec gain = magnitudes[k] * inverse_root(hn::Max(level_of(bin, false), splat(kMinLevel)));
    return Complex{gain * bin.re, gain * bin.im};
  };
  change_spectrum(fft, work, project, result);
}

// Likewise, with each bin scaled as its mel bands must be. The result is in `work`.
HWY_NOINLINE void project_mel(const GriffinLimPlan& plan, const RealFftPlan& fft, Tile targets,
                              Tile work, Tile spectrum, Tile levels) {
  const bool magnitude = plan.magnitude;
  real_fft(fft, work, [=](int64_t k, Complex bin) HWY_ATTR {
    store_complex(spectrum, k, bin);
    levels.set(k, level_of(bin, magnitude));
  });
  const Tile ratios = levels.from(plan.framing.bin_count());
  apply_mel(plan.mel, levels, ratios);
  for (int64_t b = 0; b < plan.row_floats(); ++b) ratios.set(b, ratio_of(targets[b], ratios[b]));
  const auto project = [=, shares = plan.shares.data()](int64_t k) HWY_ATTR {
    const Vec ratio = hn::MulAdd(splat(shares[k].low), ratios[shares[k].low_band],
                                 splat(shares[k].high) * ratios[shares[k].high_band]);
    return scale_level(load_complex(spectrum, k), ratio, magnitude);
  };
  inverse_real_fft(fft, project, work);
}

// It also clears the sums for the next round.
void advance(Stride stride, const float* weights, int64_t count, float* HWY_RESTRICT sums,
             float* HWY_RESTRICT reached, float* HWY_RESTRICT signal) {
  for (int64_t n = 0; n < count; ++n) {
    stride.advance(weights[n] * sums[n], reached[n], signal[n]);
    sums[n] = 0;
  }
}

void mirror_ends(ClipPlace place, Padding padding, int64_t count, float* signal) {
  const auto mirror = [&](int64_t begin, int64_t end) {
    for (int64_t n = begin; n < end; ++n) signal[n] = signal[place.source(n, count, padding)];
  };
  mirror(0, std::min(count, -place.first_sample));
  mirror(std::max<int64_t>(0, place.sample_count - place.first_sample), count);
}

void rebuild_run(const GriffinLimPlan& plan, const RealFftPlan& fft, int64_t row_count,
                 const float* input, ClipPlace place, float* signal, Buffer& scratch) {
  const Framing& framing = plan.framing;
  const int64_t bins = framing.bin_count();
  const int64_t width = plan.row_floats();
  const int64_t length = plan.signal_floats(row_count);
  const int64_t work_floats =
      std::max({int64_t{fft.work_floats()}, 2 * bins, frame_row_floats(framing)});
  const int64_t tile_floats = (2 * work_floats + bins + width) * kLanes;
  const Tile first{scratch.reserve(tile_floats + whole_tiles(row_count) * width + 2 * length)};
  const Tile second = first.from(work_floats);
  float* const targets = first.data + tile_floats;
  float* const sums = targets + whole_tiles(row_count) * width;
  float* const reached = sums + length;
  const bool from_mel = !plan.shares.empty();
  RaggedBatch run;
  run.add({.row_count = row_count});

  std::copy_n(input, length, signal);
  for_each_tile(run, input + 2 * length, width, [&](const TileRows& rows) HWY_ATTR {
    const Tile tile{targets + rows.first_row * width};
    read_columns(rows, 0, width, [=](int64_t i, Vec x) HWY_ATTR {
      tile.set(i, from_mel || plan.magnitude ? x : hn::Sqrt(x));
    });
  });
  std::fill_n(sums, 2 * length, 0.0F);
  for (int round = 0; round <= plan.rounds; ++round) {
    for_each_tile(run, signal, framing.hop, [&](const TileRows& rows) HWY_ATTR {
      const Tile tile{targets + rows.first_row * width};
      load_frames(framing, plan.window.data(), rows, first);
      if (from_mel) {
        project_mel(plan, fft, tile, first, second, second.from(work_floats));
      } else {
        project_bins(fft, tile, first, second);
      }
      add_frames(framing, plan.window.data(), framing.window_offset_in_fft(), fft, rows,
                 from_mel ? first : second, from_mel ? second : first, sums);
      // No later tile touches these samples, and they are still in the cache.
      const int64_t begin = rows.first_row * framing.hop;
      const int64_t count =
          rows.first_row + rows.count == row_count ? length - begin : rows.count * framing.hop;
      advance(plan.stride(round), input + length + begin, count, sums + begin, reached + begin,
              signal + begin);
    });
    mirror_ends(place, framing.padding, length, signal);
  }
}

}  // namespace

void rebuild_runs(const GriffinLimPlan& plan, const RealFftPlan& fft, const RaggedBatch& batch,
                  const float* input, const ClipPlace* places, float* output, Buffer& scratch) {
  for (const Run& run : batch.runs()) {
    rebuild_run(plan, fft, run.row_count, input + run.input_offset, *places++, output, scratch);
    output += plan.signal_floats(run.row_count);
  }
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(rebuild_runs);

void compute(const GriffinLimPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(rebuild_runs)(plan, work.fft(plan.framing.n_fft), work.batch, work.input,
                                     work.settings_as<ClipPlace>(), work.output, work.scratch);
}

}  // namespace spectrail::cpu
#endif
