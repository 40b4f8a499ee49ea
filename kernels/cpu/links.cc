// Peaks to tracks, frame after frame, with a track in each lane.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/links.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

namespace {

// Slots past the rule's stay free.
struct Slots {
  Track track(int64_t slot) const { return {frequency_hz[slot], lives[slot]}; }

  template <class Change>
  float update(int64_t slot, Change change) {
    Track changed = track(slot);
    const float output = change(changed);
    frequency_hz[slot] = changed.frequency_hz;
    lives[slot] = changed.lives;
    return output;
  }

  alignas(64) float frequency_hz[kMaxPartials];
  alignas(64) float lives[kMaxPartials];
  alignas(64) int32_t nearest[kMaxPartials];
  alignas(64) int32_t match[kMaxPartials];
};

// A binary search in each lane. All take each step before any takes the next, so that no gather
// waits for another.
HWY_FLATTEN void find_matches(const LinkRule rule, const float* peaks, Slots& slots) {
  const int count = rule.slot_count;
  const float f0_hz = peaks[count];
  const auto peak_at = [&](auto index) HWY_ATTR { return hn::GatherIndex(kFloats, peaks, index); };
  HWY_ALIGN float targets[kMaxPartials];
  for (int first = 0; first < count; first += kLanes) {
    for_each_lane([&](int lane) HWY_ATTR {
      targets[first + lane] = rule.target_hz(first + lane, slots.track(first + lane), f0_hz);
      slots.nearest[first + lane] = 0;
    });
  }
  for (int span = count; span > 1; span -= span / 2) {
    for (int first = 0; first < count; first += kLanes) {
      const auto below = hn::Load(kInts, slots.nearest + first);
      const auto middle = below + hn::Set(kInts, span / 2);
      const auto is_short = peak_at(middle) < hn::Load(kFloats, targets + first);
      hn::Store(hn::IfThenElse(hn::RebindMask(kInts, is_short), middle, below), kInts,
                slots.nearest + first);
    }
  }
  HWY_ALIGN float found_hz[kLanes];
  for (int first = 0; first < count; first += kLanes) {
    const Vec target = hn::Load(kFloats, targets + first);
    const auto below = hn::Load(kInts, slots.nearest + first);
    const auto above = hn::Min(below + hn::Set(kInts, 1), hn::Set(kInts, count - 1));
    const Vec below_hz = peak_at(below);
    const Vec above_hz = peak_at(above);
    const auto is_above = above_hz - target < target - below_hz;
    hn::Store(hn::IfThenElse(hn::RebindMask(kInts, is_above), above, below), kInts,
              slots.nearest + first);
    hn::Store(hn::IfThenElse(is_above, above_hz, below_hz), kFloats, found_hz);
    for_each_lane([&](int lane) HWY_ATTR {
      slots.match[first + lane] =
          rule.match(first + lane, slots.track(first + lane), f0_hz, found_hz[lane]);
    });
  }
}

// New tracks take the free slots in order, and then those whose tracks are in a gap.
void start_tracks(const LinkRule& rule, const float* peaks, const int32_t* best, Slots& slots,
                  float* row) {
  int unmatched[kMaxPartials];
  int count = 0;
  for (int peak = 0; peak < rule.slot_count; ++peak) {
    unmatched[count] = peak;
    count += static_cast<int>(best[peak] == kNoMatch) & static_cast<int>(peaks[peak] != kNoPeakHz);
  }
  int next = 0;
  for (const bool evicting : {false, true}) {
    for (int slot = 0; slot < rule.slot_count && next < count; ++slot) {
      if (evicting ? row[slot] != 0 : slots.lives[slot] > 0) continue;
      // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): the first `count` are set
      const int peak = unmatched[next++];
      row[slot] = slots.update(
          slot, [&](Track& track) { return rule.start_with(peak, peaks[peak], track); });
    }
  }
}

void link_frame(const LinkRule& rule, const float* peaks, Slots& slots, float* row) {
  int32_t best[kMaxPartials];
  std::fill_n(best, rule.slot_count, kNoMatch);
  find_matches(rule, peaks, slots);
  for (int slot = 0; slot < rule.slot_count; ++slot) {
    best[slots.nearest[slot]] = std::min(best[slots.nearest[slot]], slots.match[slot]);
  }
  for (int slot = 0; slot < rule.slot_count; ++slot) {
    const int peak = slots.nearest[slot];
    const bool won = slots.match[slot] != kNoMatch && slots.match[slot] == best[peak];
    row[slot] = slots.update(slot, [&](Track& track) {
      return won ? rule.continue_with(peak, peaks[peak], track) : LinkRule::miss(track);
    });
  }
  if (!rule.harmonic) start_tracks(rule, peaks, best, slots, row);
}

}  // namespace

void link_peaks(const LinkPlan& plan, const RowWork& work) {
  const int64_t count = plan.rule.slot_count;
  Slots slots{};
  float* output = work.output;
  for (const Run& run : work.batch.runs()) {
    const float* const input = work.input + run.input_offset;
    std::copy_n(input, count, slots.frequency_hz);
    std::copy_n(input + count, count, slots.lives);
    for (int64_t row = 0; row < run.row_count; ++row, output += count) {
      link_frame(plan.rule, input + 2 * count + row * (count + 1), slots, output);
    }
    output = std::copy_n(slots.lives, count, std::copy_n(slots.frequency_hz, count, output));
  }
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(link_peaks);

void compute(const LinkPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(link_peaks)(plan, work);
}

}  // namespace spectrail::cpu
#endif
