#pragma once

#include "kernels/formulas/frame_position.h"
#include "kernels/formulas/maps/partials.h"

namespace spectrail::maps {

// One channel's blocks at the times of the positions. The first tap gives each row the position
// before it, its own and the next. The second has the blocks, of which there are row.length.
struct StretchModel {
  BlockFields fields;
  int64_t width;
  int64_t frame_floats;  // those before the block's samples
  int64_t transients;    // their place, or -1
  int64_t hop;
  double sample_rate_hz;

  // Each slot has a SlotState with its rotation, and whether a gate silenced it.
  static constexpr int64_t kSlotFloats = kWordsOf<SlotState> + 1;
  SPECTRAIL_HOST_DEVICE int64_t carry_floats() const { return fields.slots * kSlotFloats; }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* carry, float* block, Lanes lanes) const {
    const auto centre_of = [&](int i) { return load<int64_t>(row[0] + i * kWordsOf<Position>); };
    const int64_t centre = centre_of(1);
    const int64_t last_frame = larger<int64_t>(0, row.length - 1);
    const int64_t frame = smaller(centre / hop, last_frame);
    const float* const a = row.at(1, frame * width);
    const float* const b = frame < last_frame ? a + width : a;
    const float fraction = a == b ? 0 : static_cast<float>(centre % hop) / static_cast<float>(hop);
    const int64_t partial_floats = (fields.phase >= 0 ? kPartialFields : kPhase) * fields.slots;
    lanes.each(frame_floats - partial_floats, [&](int64_t i) {
      block[partial_floats + i] = between(a[partial_floats + i], b[partial_floats + i], fraction);
    });

    // While a gate silences the sines, they get back in step with the transient.
    const bool is_silent =
        fields.gate >= 0 && between(a[fields.gate], b[fields.gate], fraction) >= 1;
    const double gain_s = static_cast<double>(hop - (centre - centre_of(0))) / sample_rate_hz;
    // Past the last frame, partials go on steadily.
    const double beyond_s = a == b ? static_cast<double>(centre - frame * hop) / sample_rate_hz : 0;
    lanes.each(fields.slots, [&](int slot) {
      float* const state = carry + slot * kSlotFloats;
      const auto last = load<SlotState>(state);
      const Knot knot = blend(fields.knot(a, 0, slot), fields.knot(b, 0, slot), fraction);
      const double hz = (double{last.knot.frequency_hz} + knot.frequency_hz) / 2;
      const bool goes_on = last.knot.leads_to(knot) && !(state[kSlotFloats - 1] > 0 && is_silent);
      const double rotation = goes_on ? wrap_cycles(last.cycles + hz * gain_s) : 0;
      store(state, SlotState{knot, rotation});
      state[kSlotFloats - 1] = is_silent ? 1 : 0;
      block[fields.track + slot] = knot.track;
      block[fields.frequency + slot] = knot.frequency_hz;
      block[fields.frequency + fields.slots + slot] = knot.amplitude;
      if (fields.phase < 0) return;
      block[fields.phase + slot] = static_cast<float>(
          wrap_cycles(knot.phase + rotation + beyond_s * knot.frequency_hz) / kCyclesPerRadian);
    });

    // From what follows one position to what leads up to the next. Where time is rigid, they are
    // the same.
    const auto sample = [&](int64_t n) {
      return n < 0 ? 0 : *row.at(1, n / hop * width + transients + n % hop);
    };
    const int64_t next = larger(centre, centre_of(2));
    lanes.each(width - frame_floats, [&](int64_t i) {
      const int64_t n = frame_floats + i - transients;
      const bool moves = transients >= 0 && n >= 0 && n < hop;
      block[frame_floats + i] = moves ? between(sample(centre + n), sample(next - hop + n),
                                                static_cast<float>(n) / static_cast<float>(hop))
                                      : 0;
    });
  }

  // A slot at `fraction` of the way from one frame to the next, with its phase in cycles.
  SPECTRAIL_HOST_DEVICE Knot blend(const Knot& a, const Knot& b, float fraction) const {
    const double hop_s = static_cast<double>(hop) / sample_rate_hz;
    const double start = a.phase * kCyclesPerRadian;
    const double end = b.phase * kCyclesPerRadian;
    const auto knot = [](const Knot& like, float hz, float amplitude, double cycles) {
      return Knot{like.track, hz, amplitude, static_cast<float>(wrap_cycles(cycles))};
    };
    if (a.leads_to(b)) {
      const float hz = between(a.frequency_hz, b.frequency_hz, fraction);
      const double miss =
          wrap_cycles(end - start - hop_s * (double{a.frequency_hz} + b.frequency_hz) / 2);
      return knot(a, hz, between(a.amplitude, b.amplitude, fraction),
                  start + fraction * (hop_s * (double{a.frequency_hz} + hz) / 2 + miss));
    }
    const float dying = (1 - fraction) * a.amplitude;
    const float born = fraction * b.amplitude;
    return dying >= born
               ? knot(a, a.frequency_hz, dying, start + fraction * hop_s * a.frequency_hz)
               : knot(b, b.frequency_hz, born, end - (1 - fraction) * hop_s * b.frequency_hz);
  }
};

}  // namespace spectrail::maps
