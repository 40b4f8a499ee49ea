// The stages that read uneven frames in the time domain. Vectors run along the samples.
#include <algorithm>
#include <array>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/splice.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

// Each lane tries a shift, in four vectors at once to hide the latency of the sums.
HWY_FLATTEN int find_shift(const SolaRule& rule, const FramePosition& position, const float* tails,
                           float* merits) {
  constexpr int64_t kVectors = 4;
  for (int first = -rule.reach; first < rule.reach; first += kVectors * kLanes) {
    Vec products[kVectors];
    Vec energies[kVectors];
    for (int64_t v = 0; v < kVectors; ++v) products[v] = energies[v] = hn::Zero(kFloats);
    for (int64_t c = 0; c < rule.channel_count; ++c) {
      const float* const samples = position.centre_in(c) - rule.hop + first;
      for (int64_t n = 0; n < rule.hop; ++n) {
        const Vec tail = splat(tails[c * rule.hop + n]);
        for (int64_t v = 0; v < kVectors; ++v) {
          const Vec x = hn::LoadU(kFloats, samples + n + v * kLanes);
          products[v] = hn::MulAdd(x, tail, products[v]);
          energies[v] = hn::MulAdd(x, x, energies[v]);
        }
      }
    }
    HWY_ALIGN float sums[2 * kVectors * kLanes];
    for (int64_t v = 0; v < kVectors; ++v) {
      Tile{sums}.set(v, products[v]);
      Tile{sums}.set(kVectors + v, energies[v]);
    }
    for (int i = 0; i < kVectors * kLanes; ++i) {
      merits[rule.reach + first + i] = rule.merit(sums[i], sums[kVectors * kLanes + i], first + i);
    }
  }
  return static_cast<int>(std::max_element(merits, merits + 2 * int64_t{rule.reach}) - merits) -
         rule.reach;
}

}  // namespace

void splice_frames(const SolaPlan& plan, const RowWork& work) {
  const SolaRule rule = plan.rule;
  float* const merits = work.scratch.reserve(2 * int64_t{rule.reach});
  float* output = work.output;
  for (const Run& run : work.batch.runs()) {
    float* const tails = output + run.row_count * rule.row_floats();
    std::copy_n(work.input + run.input_offset, rule.carry_floats(), tails);
    float& shift = tails[rule.row_floats()];
    for (int64_t row = 0; row < run.row_count; ++row) {
      const FramePosition position(run, rule.carry_floats(), row);
      if (position.advance() != static_cast<float>(rule.hop)) {
        shift = static_cast<float>(find_shift(rule, position, tails, merits));
      }
      for (int64_t c = 0; c < rule.channel_count; ++c, output += rule.hop) {
        const float* const centre = position.centre_in(c) + static_cast<int>(shift);
        float* const tail = tails + c * rule.hop;
        for (int n = 0; n < rule.hop; ++n) output[n] = rule.fade(tail[n], centre[n - rule.hop], n);
        std::copy_n(centre, rule.hop, tail);
      }
    }
    output += rule.carry_floats();
  }
}

// Constant steps let it vectorise.
template <class Step>
HWY_INLINE void split_phases(const float* HWY_RESTRICT samples, Step step, int64_t length,
                             float* HWY_RESTRICT phases) {
  for (int64_t n = 0; n < length; ++n) {
    for (int64_t phase = 0; phase < step; ++phase)
      phases[phase * length + n] = samples[n * step + phase];
  }
}

// Each lane has an output. A phase has `length` samples.
HWY_INLINE void filter_phases(const SincPlan& plan, const float* phases, int64_t length,
                              float* output) {
  constexpr int64_t kVectors = 4;  // whose sums hide one another's latency
  const auto step = static_cast<int64_t>(plan.rule.step);
  for (int64_t first = 0; first < kSincRowSamples; first += kVectors * kLanes) {
    std::array<Vec, kVectors> sums;
    sums.fill(hn::Zero(kFloats));
    for (int64_t phase = 0; phase < step; ++phase) {
      const float* from = phases + phase * length + first;
      for (int64_t tap = phase; tap < plan.rule.tap_count; tap += step, ++from) {
        for (int64_t v = 0; v < kVectors; ++v)
          sums[v] =
              hn::MulAdd(splat(plan.taps[tap]), hn::LoadU(kFloats, from + v * kLanes), sums[v]);
      }
    }
    for (int64_t v = 0; v < kVectors; ++v)
      hn::StoreU(sums[v], kFloats, output + first + v * kLanes);
  }
}

// At a whole step, the input's phases are parted, so that a tap's samples lie side by side.
void decimate(const SincPlan& plan, const RowWork& work) {
  const auto step = static_cast<int64_t>(plan.rule.step);
  const int64_t tap_count = plan.rule.tap_count;
  const int64_t length = kSincRowSamples + (tap_count - 1) / step;
  float* const phases = work.scratch.reserve(step * length);
  float* output = work.output;
  for (const Run& run : work.batch.runs()) {
    for (int64_t row = 0; row < run.row_count; ++row, output += kSincRowSamples) {
      const Row own(run, row);
      const float* const samples =
          own.at(0, own.index * kSincRowSamples * step + 1 - tap_count / 2);
      step == 2 ? split_phases(samples, std::integral_constant<int, 2>(), length, phases)
                : split_phases(samples, step, length, phases);
      filter_phases(plan, phases, length, output);
    }
  }
}

// Each output's products are summed across lanes by a transpose, a tile of outputs at a time.
void interpolate(const SincPlan& plan, const RowWork& work) {
  const SincRule rule = plan.rule;
  if (rule.phase_count == 1) return decimate(plan, work);
  HWY_ALIGN float partial[kLanes * kLanes];
  TileRows partials{};
  for (int64_t lane = 0; lane < kLanes; ++lane) partials.start[lane] = partial + lane * kLanes;
  float* output = work.output;
  for (const Run& run : work.batch.runs()) {
    for (int64_t row = 0; row < run.row_count; ++row) {
      const Row own(run, row);
      const SincRow start(rule.step, own.index);
      const float* const centre = own.at(0, start.centre);
      for (int sample = 0; sample < kSincRowSamples; ++sample) {
        const SincPlace place(rule, start.fraction, sample);
        const float* const samples = centre + place.first_sample;
        const float* const taps = &plan.taps[place.first_tap];
        const auto dot = [&](const float* with) HWY_ATTR {
          Vec sum = hn::Zero(kFloats);
          for (int64_t i = 0; i < rule.tap_count; i += kLanes) {
            sum = hn::MulAdd(hn::LoadU(kFloats, samples + i), hn::LoadU(kFloats, with + i), sum);
          }
          return sum;
        };
        const Vec lower = dot(taps);
        const Vec sum =
            hn::MulAdd(splat(place.fraction), dot(taps + rule.tap_count) - lower, lower);
        Tile{partial}.set(sample % kLanes, sum);
        if ((sample + 1) % kLanes != 0) continue;
        Vec totals = hn::Zero(kFloats);
        read_columns(partials, 0, kLanes, [&](int64_t, Vec column) HWY_ATTR { totals += column; });
        hn::StoreU(totals, kFloats, output);
        output += kLanes;
      }
    }
  }
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(splice_frames);
HWY_EXPORT(interpolate);

void compute(const SolaPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(splice_frames)(plan, work);
}

void compute(const SincPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(interpolate)(plan, work);
}

}  // namespace spectrail::cpu
#endif
