// Between signals and tiles of windowed frames.
// Highway includes this once for each target, so the guard toggles.
#if defined(SPECTRAIL_CPU_FRAMES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SPECTRAIL_CPU_FRAMES_INL_H
#undef SPECTRAIL_CPU_FRAMES_INL_H
#else
#define SPECTRAIL_CPU_FRAMES_INL_H
#endif

#include <algorithm>

#include "kernels/cpu/fft_plan.h"
#include "kernels/cpu/simd/tile-inl.h"
#include "kernels/formulas/framing.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

// Fills the FFT's input. read(begin, end, take) must call take(n, sample n) over that range.
template <class Read>
HWY_INLINE void place_window(const Framing& framing, const float* window, Tile work, Read read) {
  const int64_t n_fft = framing.n_fft;
  const int64_t length = std::min(framing.window_length, framing.n_fft);
  const int64_t offset = framing.window_offset_in_fft();
  const int64_t before_wrap = std::min(length, n_fft - offset);
  const auto put_at = [=](int64_t shift) HWY_ATTR {
    return [=](int64_t n, Vec x) HWY_ATTR { work.set(n + shift, x * splat(window[n])); };
  };
  read(0, before_wrap, put_at(offset));
  read(before_wrap, length, put_at(offset - n_fft));
  work.zero(length - before_wrap, offset);
  work.zero(offset + before_wrap, n_fft);

  // What is left of a longer window aliases in time.
  int64_t at = offset;
  read(length, framing.window_length, [&](int64_t n, Vec x) HWY_ATTR {
    work.set(at, hn::MulAdd(x, splat(window[n]), work[at]));
    if (++at == n_fft) at = 0;
  });
}

HWY_NOINLINE inline void load_frames(const Framing& framing, const float* window,
                                     const TileRows& rows, Tile work) {
  place_window(framing, window, work, [&](int64_t begin, int64_t end, auto take) HWY_ATTR {
    read_columns(rows, begin, end, take);
  });
}

// From the sums that each run's input starts with.
inline void start_sums(const Framing& framing, const RaggedBatch& batch, const float* input,
                       float* sums) {
  for (const Run& run : batch.runs()) {
    sums = std::copy_n(input + run.input_offset, framing.overlap(), sums);
    sums = std::fill_n(sums, run.row_count * framing.hop, 0.0F);
  }
}

// Only additions: a product here would round differently in the vector and scalar loops.
HWY_INLINE void accumulate(const float* frame, int64_t count, float* sums) {
  int64_t n = 0;
  for (; n + kLanes <= count; n += kLanes) {
    hn::StoreU(hn::LoadU(kFloats, sums + n) + hn::LoadU(kFloats, frame + n), kFloats, sums + n);
  }
  for (; n < count; ++n) sums[n] += frame[n];
}

// Elements of a tile that add_frames() needs as scratch. The spare cache line keeps rows whose
// length is a power of two from all falling into one cache set.
inline int64_t frame_row_floats(const Framing& framing) {
  return framing.window_length + 16;
}

// Windows the inverse FFTs in `work`, from `fft_offset` on, and adds them to a batch's sums, oldest
// first.
HWY_NOINLINE inline void add_frames(const Framing& framing, const float* window, int64_t fft_offset,
                                    const RealFftPlan& fft, const TileRows& rows, Tile work,
                                    Tile scratch, float* sums) {
  const int64_t length = framing.window_length;
  const int64_t row_step = frame_row_floats(framing);
  for (int64_t n = 0, at = fft_offset; n < length; n += fft.n_fft - at, at = 0) {
    const int* const position = &fft.sample_position[at];
    const float* const weights = window + n;
    write_columns([=](int64_t i) HWY_ATTR { return work[position[i]] * splat(weights[i]); },
                  std::min(length - n, fft.n_fft - at), scratch.data + n, row_step);
  }
  for (int64_t lane = 0; lane < rows.count; ++lane) {
    accumulate(scratch.data + lane * row_step, length,
               sums + framing.sums_offset(rows.run_index[lane], rows.first_row + lane));
  }
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
