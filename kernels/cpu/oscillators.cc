// Partials to samples, with a sample in each lane.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/oscillators.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

HWY_INLINE Vec evaluate(const Cubic& cubic, Vec x) {
  const Vec inner = hn::MulAdd(x, splat(cubic.c3), splat(cubic.c2));
  return hn::MulAdd(x, hn::MulAdd(x, inner, splat(cubic.c1)), splat(cubic.c0));
}

// As cos_cycles(), with fused products.
HWY_INLINE Vec cosine(Vec cycles) {
  constexpr CosineTerms kCos;
  const Vec x = cycles - hn::Round(cycles);
  const Vec s = x * x;
  const Vec tail = evaluate({kCos.c2, kCos.c3, kCos.c4, kCos.c5}, s);
  return hn::MulAdd(s, hn::MulAdd(s, tail, splat(kCos.c1)), splat(kCos.c0));
}

// A few vectors of samples stay in registers while all oscillators add to them.
constexpr int64_t kVectors = 4;

HWY_NOINLINE void add_oscillators(const Oscillator* oscillators, int64_t count, const float* times,
                                  float* samples) {
  std::array<Vec, kVectors> sums;
  sums.fill(hn::Zero(kFloats));
  for (int64_t i = 0; i < count; ++i) {
#pragma GCC unroll 4
    for (int64_t v = 0; v < kVectors; ++v) {
      const Vec time = hn::Load(kFloats, times + v * kLanes);
      sums[v] = hn::MulAdd(evaluate(oscillators[i].amplitude, time),
                           cosine(evaluate(oscillators[i].cycles, time)), sums[v]);
    }
  }
  for (int64_t v = 0; v < kVectors; ++v) hn::Store(sums[v], kFloats, samples + v * kLanes);
}

HWY_FLATTEN int64_t tune(const HopPiece piece, const float* rows, int64_t slots,
                         Oscillator* oscillators) {
  int64_t count = 0;
  for (int64_t slot = 0; slot < slots; ++slot) {
    const auto knot = [&](int64_t row) {
      return read_knot(rows, row * kPartialFields * slots + slot, slots);
    };
    piece.for_each_oscillator(knot(0), knot(1), knot(2), knot(3),
                              [&](const Oscillator& tuned) { oscillators[count++] = tuned; });
  }
  return count;
}

}  // namespace

void run_oscillators(const OscillatorPlan& plan, const RowWork& work) {
  const int64_t slots = plan.slot_count;
  auto* const oscillators = reinterpret_cast<Oscillator*>(
      work.scratch.reserve(2 * slots * int64_t{sizeof(Oscillator) / sizeof(float)}));
  HWY_ALIGN float times[kPieceSamples];
  HWY_ALIGN float samples[kPieceSamples];
  for (int n = 0; n < kPieceSamples; ++n) {
    times[n] =
        static_cast<float>(n - HopPiece::centre_sample(plan.hop)) / static_cast<float>(plan.hop);
  }
  float* output = work.output;
  for (const Run& run : work.batch.runs()) {
    for (int64_t row = 0; row < run.row_count; ++row) {
      const float* const rows = work.input + run.input_offset + row * kPartialFields * slots;
      for (int first = 0; first < plan.hop; first += kPieceSamples) {
        const int64_t count = tune({plan.hop, plan.hop_s, first}, rows, slots, oscillators);
        const int64_t length = std::min(kPieceSamples, plan.hop - first);
        for (int64_t n = 0; n < length; n += kVectors * kLanes) {
          add_oscillators(oscillators, count, times + n, samples + n);
        }
        output = std::copy_n(samples, length, output);
      }
    }
  }
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(run_oscillators);

void compute(const OscillatorPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(run_oscillators)(plan, work);
}

}  // namespace spectrail::cpu
#endif
