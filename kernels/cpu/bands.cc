// The nonuniform filter bank: one long FFT of a frame, and a short one for each band.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/bands.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

// Bins of the spectrum that stay in the cache while every narrow band reads them.
constexpr int64_t kCachedBins = 4096;
constexpr int kMaxNeighbours = 3;  // whose sums fill the registers

// Calls visit(k, j, count) for each stretch of the bins in which neither k, a bin's index in the
// spectrum, nor j, its index in a band's transform, wraps around.
template <class Visit>
HWY_INLINE void for_each_stretch(int64_t first, int64_t count, int64_t n_fft, int64_t size,
                                 Visit visit) {
  for (int64_t bin = first, end = first + count; bin < end;) {
    const int64_t k = bin & (n_fft - 1);
    const int64_t j = (bin % size + size) % size;
    const int64_t length = std::min({end - bin, n_fft - k, size - j});
    visit(k, j, length);
    bin += length;
  }
}

void add_passed(const float* HWY_RESTRICT from, float gain, int64_t count, float* HWY_RESTRICT to) {
  for (int64_t i = 0; i < count; ++i) to[i] += gain * from[i];
}

void add_skirted(const float* HWY_RESTRICT from, const float* rise, const float* fall, float gain,
                 int64_t count, float* HWY_RESTRICT to) {
  for (int64_t i = 0; i < count; ++i) to[i] += gain * (rise[i] - fall[i]) * from[i];
}

// Adds gain * response * `from` to `to`, one of which is the spectrum and the other the band. It
// leaves out skirts that span the spectrum.
template <bool kToBand>
void add_filtered(const BandPlan& plan, const BandFilter& filter, int64_t size, float gain,
                  Row from, Row to) {
  for_each_stretch(filter.pass_first, filter.pass_count, plan.n_fft, size,
                   [&](int64_t k, int64_t j, int64_t count) HWY_ATTR {
                     if (!kToBand) std::swap(k, j);
                     add_passed(from.re + k, gain, count, to.re + j);
                     add_passed(from.im + k, gain, count, to.im + j);
                   });
  if (kToBand && filter.skirt_count == plan.n_fft) return;
  for_each_stretch(filter.skirt_first, filter.skirt_count, plan.n_fft, size,
                   [&](int64_t k, int64_t j, int64_t count) HWY_ATTR {
                     const float* const rise = &plan.skirts[filter.rise + k];
                     const float* const fall = &plan.skirts[filter.fall + k];
                     if (!kToBand) std::swap(k, j);
                     add_skirted(from.re + k, rise, fall, gain, count, to.re + j);
                     add_skirted(from.im + k, rise, fall, gain, count, to.im + j);
                   });
}

// Neighbouring bands, of which each falls where the next one rises.
struct Neighbours {
  int count = 0;
  int64_t period = 0;  // the largest size
  std::array<const float*, kMaxNeighbours + 1> skirts;
  std::array<float*, kMaxNeighbours> rows;
  std::array<int64_t, kMaxNeighbours> sizes;
};

// Left to itself, GCC loads a value again for its second use, which costs the fold a tenth.
HWY_INLINE Vec load_once(const float* values) {
  Vec loaded = hn::LoadU(kFloats, values);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
  asm("" : "+v"(loaded.raw));
#endif
  return loaded;
}

// Aliases bins [begin, end) of the spectrum, under the skirts, into bands of at least two vectors.
// This is most of the bank's work, and loads bound it: so neighbours share theirs, and each turn
// takes whole cache lines.
template <int kBands>
HWY_NOINLINE void fold_skirts(const Neighbours& of, Row spectrum, int64_t begin, int64_t end) {
  const Neighbours bands = of;  // a copy can stay in registers
  const int64_t period = bands.period;
  for (int64_t first = begin; first < std::min(end, begin + period); first += 2 * kLanes) {
    std::array<Complex, size_t{2} * kBands> sums;
    sums.fill({hn::Zero(kFloats), hn::Zero(kFloats)});
    for (int64_t k = first; k < end; k += period) {
#pragma GCC unroll 2
      for (int64_t half = 0; half < 2; ++half) {
        const int64_t at = k + half * kLanes;
        const Complex bin = spectrum.load(at);
        Vec rise = hn::LoadU(kFloats, bands.skirts[0] + at);
#pragma GCC unroll 3
        for (int64_t b = 0; b < kBands; ++b) {
          const Vec fall = load_once(bands.skirts[b + 1] + at);
          sums[2 * b + half] = add_scaled(sums[2 * b + half], rise - fall, bin);
          rise = fall;
        }
      }
    }
#pragma GCC unroll 6
    for (int64_t s = 0; s < 2 * int64_t{kBands}; ++s) {
      const Row row(bands.rows[s / 2], bands.sizes[s / 2]);
      const int64_t j = (first & (bands.sizes[s / 2] - 1)) + s % 2 * kLanes;
      row.store(j, add(row.load(j), sums[s]));
    }
  }
}

// A batch's frames, each with its run.
template <class Visit>
HWY_INLINE void for_each_frame(const RaggedBatch& batch, Visit visit) {
  for (int64_t r = 0; const Run& run : batch.runs()) {
    for (int64_t row = 0; row < run.row_count; ++row) visit(r, run, row, run.first_row + row);
    ++r;
  }
}

// Each band's transform for every frame of a batch.
struct Stack {
  Row of(const BandSlot& slot, int64_t frame) const {
    return {data + 2 * slot.stack_offset(frame, frames), slot.size};
  }

  void transform(const BandPlan& plan, RowFftPlans& ffts, Direction direction) const {
    for (const BandGroup& group : plan.groups) {
      transform_rows(ffts, group.size, data + 2 * frames * group.offset, frames * group.band_count,
                     direction);
    }
  }

  float* data;
  int64_t frames;
};

const float* turns_of(const BandPlan& plan, const BandSlot& slot) {
  return &plan.turns[2 * (int64_t{plan.n_fft} + slot.row_offset)];
}

void transform_frame(const BandPlan& plan, RowFftPlans& ffts, const float* samples, Row spectrum) {
  if (!plan.complex_signal && plan.turns.empty()) {
    transform_samples(ffts, plan.n_fft, samples, spectrum);
    return;
  }
  unzip(samples, plan.complex_signal, plan.n_fft, spectrum);
  if (!plan.turns.empty()) multiply(spectrum, plan.turns.data(), -1, plan.n_fft);
  transform_rows(ffts, plan.n_fft, spectrum.re, 1, Direction::kForward);
}

// Of the bands whose skirts span the spectrum.
void find_neighbours(const BandPlan& plan, const BandFilter* filters, Stack stack, int64_t frame,
                     std::vector<Neighbours>& found) {
  found.clear();
  for (const BandSlot& slot : plan.slots) {
    const BandFilter& filter = *filters++;
    if (filter.skirt_count != plan.n_fft) continue;
    const float* const rise = &plan.skirts[filter.rise];
    if (found.empty() || found.back().count == kMaxNeighbours ||
        found.back().skirts[found.back().count] != rise) {
      found.push_back({.skirts = {rise}});
    }
    Neighbours& bands = found.back();
    bands.rows[bands.count] = stack.of(slot, frame).re;
    bands.sizes[bands.count] = slot.size;
    bands.skirts[++bands.count] = &plan.skirts[filter.fall];
    bands.period = std::max<int64_t>(bands.period, slot.size);
  }
}

void fold_bands(const BandPlan& plan, const BandFilter* filters, Row spectrum, Stack stack,
                int64_t frame, std::vector<Neighbours>& neighbours) {
  constexpr std::array kFolds{fold_skirts<1>, fold_skirts<2>, fold_skirts<3>};
  for (const BandSlot& slot : plan.slots) {
    std::fill_n(stack.of(slot, frame).re, 2 * int64_t{slot.size}, 0.0F);
  }
  find_neighbours(plan, filters, stack, frame, neighbours);
  for (int64_t begin = 0; begin < plan.n_fft; begin += kCachedBins) {
    for (const Neighbours& bands : neighbours) {
      // A few periods at a time: with one, storing the sums costs most, and many share a cache set.
      const int64_t bins = std::max(kCachedBins, 4 * bands.period);
      if (begin % bins != 0) continue;
      kFolds[bands.count - 1](bands, spectrum, begin, std::min<int64_t>(plan.n_fft, begin + bins));
    }
  }
  for (const BandSlot& slot : plan.slots) {
    add_filtered<true>(plan, *filters++, slot.size, 1, spectrum, stack.of(slot, frame));
  }
}

}  // namespace

void analyze_band_rows(const BandPlan& plan, RowFftPlans& ffts, const RaggedBatch& batch,
                       const float* input, const BandFilter* filters, float* output,
                       Buffer& scratch) {
  const int64_t n_fft = plan.n_fft;
  const int64_t bands = std::ssize(plan.slots);
  const Row spectrum(scratch.reserve(2 * (n_fft + batch.row_count() * plan.frame_points)), n_fft);
  const Stack stack{spectrum.re + 2 * n_fft, batch.row_count()};
  std::vector<Neighbours> neighbours;

  for_each_frame(batch, [&](int64_t r, const Run& run, int64_t row, int64_t frame) HWY_ATTR {
    transform_frame(plan, ffts, input + run.input_offset + row * plan.hop * plan.sample_floats(),
                    spectrum);
    fold_bands(plan, filters + r * bands, spectrum, stack, frame, neighbours);
  });
  stack.transform(plan, ffts, Direction::kInverse);
  for_each_frame(batch, [&](int64_t r, const Run&, int64_t, int64_t frame) HWY_ATTR {
    for (const BandFilter* filter = filters + r * bands; const BandSlot& slot : plan.slots) {
      const Row band = stack.of(slot, frame);
      if (!plan.turns.empty()) multiply(band, turns_of(plan, slot), 1, slot.size);
      zip(band, slot.kept_first(), slot.kept_count, filter++->gain, true,
          output + 2 * (frame * plan.row_points + slot.row_offset));
    }
  });
}

void synthesize_band_rows(const BandPlan& plan, RowFftPlans& ffts, const RaggedBatch& batch,
                          const float* input, const BandFilter* filters, float* output,
                          Buffer& scratch) {
  const int64_t n_fft = plan.n_fft;
  const Row spectrum(scratch.reserve(2 * (n_fft + batch.row_count() * plan.frame_points)), n_fft);
  const Stack stack{spectrum.re + 2 * n_fft, batch.row_count()};

  for_each_frame(batch, [&](int64_t, const Run& run, int64_t row, int64_t frame) HWY_ATTR {
    for (const BandSlot& slot : plan.slots) {
      const Row band = stack.of(slot, frame);
      for (int64_t m = 0, from = row; m < slot.size; m += slot.kept_count, ++from) {
        unzip(input + run.input_offset + 2 * (from * plan.row_points + slot.row_offset), true,
              slot.kept_count, band, m);
      }
      if (!plan.turns.empty()) multiply(band, turns_of(plan, slot), -1, slot.size);
    }
  });
  stack.transform(plan, ffts, Direction::kForward);
  for (int64_t frame = 0; frame < batch.row_count(); ++frame) {
    std::fill_n(spectrum.re, 2 * n_fft, 0.0F);
    for (const BandFilter* filter = filters; const BandSlot& slot : plan.slots) {
      add_filtered<false>(plan, *filter, slot.size, filter->gain, stack.of(slot, frame), spectrum);
      ++filter;
    }
    transform_rows(ffts, plan.n_fft, spectrum.re, 1, Direction::kInverse);
    if (!plan.turns.empty()) multiply(spectrum, plan.turns.data(), 1, n_fft);
    zip(spectrum, (n_fft - plan.hop) / 2, plan.hop, 1, plan.complex_signal,
        output + frame * plan.hop * plan.sample_floats());
  }
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(analyze_band_rows);
HWY_EXPORT(synthesize_band_rows);

void compute(const BandAnalysisPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(analyze_band_rows)(plan, work.row_ffts, work.batch, work.input,
                                          work.settings_as<BandFilter>(), work.output,
                                          work.scratch);
}

void compute(const BandSynthesisPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(synthesize_band_rows)(plan, work.row_ffts, work.batch, work.input,
                                             plan.filters.data(), work.output, work.scratch);
}

}  // namespace spectrail::cpu
#endif
