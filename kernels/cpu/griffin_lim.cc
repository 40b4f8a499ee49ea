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

// The FFT of `work`, with each bin brought to its target.
HWY_NOINLINE void project_bins(const GriffinLimPlan& plan, const RealFftPlan& fft, Tile targets,
                               Tile work, Tile spectrum) {
  const bool magnitude = plan.magnitude;
  real_fft(fft, work, [=](int64_t k, Complex bin) HWY_ATTR {
    store_complex(spectrum, k,
                  scale_level(bin, ratio_of(targets[k], level_of(bin, magnitude)), magnitude));
  });
}

// Likewise, with each bin scaled as its mel bands must be.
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
  for (int64_t k = 0; const BinShares& shares : plan.shares) {
    const Vec ratio = hn::MulAdd(splat(shares.low), ratios[shares.low_band],
                                 splat(shares.high) * ratios[shares.high_band]);
    store_complex(spectrum, k, scale_level(load_complex(spectrum, k), ratio, magnitude));
    ++k;
  }
}

void advance(const float* sums, const float* earlier_sums, const float* weights, float momentum,
             int64_t count, float* HWY_RESTRICT signal) {
  for (int64_t n = 0; n < count; ++n) {
    signal[n] = weights[n] * (sums[n] + momentum * (sums[n] - earlier_sums[n]));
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
  const int64_t tile_floats = (fft.work_floats() + 3 * bins + width) * kLanes;
  const Tile work{scratch.reserve(tile_floats + whole_tiles(row_count) * width + 2 * length)};
  const Tile spectrum = work.from(fft.work_floats());
  const Tile levels = spectrum.from(2 * bins);
  float* const targets = work.data + tile_floats;
  float* sums = targets + whole_tiles(row_count) * width;
  float* earlier_sums = sums + length;
  RaggedBatch run;
  run.add(0, row_count);

  std::copy_n(input, length, signal);
  for_each_tile(run, input + 2 * length, width, [&](const TileRows& rows) HWY_ATTR {
    const Tile tile{targets + rows.first_row * width};
    read_columns(rows, 0, width, [=](int64_t i, Vec x) HWY_ATTR { tile.set(i, x); });
  });
  for (int round = 0; round <= plan.rounds; ++round) {
    std::fill_n(sums, length, 0.0F);
    for_each_tile(run, signal, framing.hop, [&](const TileRows& rows) HWY_ATTR {
      const Tile tile{targets + rows.first_row * width};
      load_frames(framing, plan.window.data(), rows, work);
      if (plan.shares.empty()) {
        project_bins(plan, fft, tile, work, spectrum);
      } else {
        project_mel(plan, fft, tile, work, spectrum, levels);
      }
      inverse_real_fft(fft, spectrum, work);
      add_frames(framing, plan.window.data(), framing.window_offset_in_fft(), rows, spectrum, work,
                 sums);
    });
    advance(sums, plan.has_momentum(round) ? earlier_sums : sums, input + length, plan.momentum,
            length, signal);
    mirror_ends(place, framing.padding, length, signal);
    std::swap(sums, earlier_sums);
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

void griffin_lim(const GriffinLimPlan& plan, const RealFftPlan& fft, const RaggedBatch& batch,
                 const float* input, const ClipPlace* places, float* output, Buffer& scratch) {
  HWY_DYNAMIC_DISPATCH(rebuild_runs)(plan, fft, batch, input, places, output, scratch);
}

}  // namespace spectrail::cpu
#endif
