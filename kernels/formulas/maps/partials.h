// The maps between a model's partials and its sound.
#pragma once

#include "kernels/formulas/partial.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// The row.length rows of partials, with one more before them and two more after. The tap reaches
// three rows back.
struct ExtendPartials {
  int64_t slots;
  double hop_s;
  float top_hz;  // partials from here on are silent

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* partials, Lanes lanes) const {
    const int64_t frame = clamped<int64_t>(row.index - 1, 0, row.length - 1);
    const float* const from = row[0] + (frame - row.index + 3) * kPartialFields * slots;
    lanes.each(slots, [&](int slot) {
      const Knot knot = read_knot(from, slot, slots);
      const bool sounds = knot.frequency_hz < top_hz;
      write_knot(
          {knot.track, sounds ? knot.frequency_hz : 0, sounds ? knot.amplitude : 0, knot.phase},
          partials + slot, slots);
    });
    if (frame == row.index - 1) return;
    lanes.each(slots, [&](int slot) {
      const double cycles =
          static_cast<double>(row.index - 1 - frame) * hop_s * partials[kFrequency * slots + slot];
      partials[kPhase * slots + slot] += static_cast<float>(wrap_cycles(cycles) / kCyclesPerRadian);
    });
  }
};

// Where a model's fields lie in its blocks. -1 for one that it lacks.
struct BlockFields {
  int64_t slots;
  int64_t track;
  int64_t frequency;  // the amplitudes follow
  int64_t phase;
  int64_t gate;

  // Without tracks, numbers alternate so that no peak leads to another.
  SPECTRAIL_HOST_DEVICE Knot knot(const float* block, int64_t frame, int64_t slot) const {
    return {track >= 0 ? block[track + slot] : static_cast<float>(frame % 2),
            block[frequency + slot], block[frequency + slots + slot],
            phase >= 0 ? block[phase + slot] : 0};
  }
};

// A slot's last knot, and a phase in cycles that is kept in double, so that it stays exact.
struct SlotState {
  Knot knot;
  double cycles;
};

// Rows of partials from blocks. A phase that is not used is the integral of its track's frequency.
struct ReadPartials {
  BlockFields fields;
  double hop_s;

  SPECTRAIL_HOST_DEVICE int64_t carry_floats() const { return fields.slots * kWordsOf<SlotState>; }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* carry, float* partials,
                                  Lanes lanes) const {
    const float* const block = row[0];
    // Sines that fade into a transient, or out of one, must be in step with it.
    const bool matches = fields.phase >= 0 && fields.gate >= 0 && block[fields.gate] > 0;
    lanes.each(fields.slots, [&](int slot) {
      Knot knot = fields.knot(block, row.index, slot);
      const auto last = load<SlotState>(carry + slot * kWordsOf<SlotState>);
      const double step = hop_s * (double{last.knot.frequency_hz} + knot.frequency_hz) / 2;
      const double cycles = wrap_cycles(matches                    ? knot.phase * kCyclesPerRadian
                                        : last.knot.leads_to(knot) ? last.cycles + step
                                                                   : 0);
      store(carry + slot * kWordsOf<SlotState>, SlotState{knot, cycles});
      knot.phase = static_cast<float>(cycles / kCyclesPerRadian);
      write_knot(knot, partials + slot, fields.slots);
    });
  }
};

// Track numbers for a model of peaks.
struct AlternateTracks {
  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t /*column*/) const {
    return static_cast<float>(row.index % 2);
  }
};

// A trapezoid around each frame whose transientness reaches the threshold.
struct OpenGate {
  float threshold;
  int64_t fade;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t /*column*/) const {
    const int64_t last = row.views[0].length - 1;
    int64_t opening = 0;
    for (int64_t i = 0; i <= last; ++i) {
      if (row[0][i] >= threshold) opening = larger(opening, smaller(smaller(i, last - i), fade));
    }
    return static_cast<float>(opening) / static_cast<float>(fade);
  }
};

// A hop of sound * sound_gain + sines * sines_gain, under a weight that follows the gate, and zeros
// past sample row.length. The gate's tap, if there is a third, ends with the next frame's value.
struct MixUnderGate {
  enum Weight : uint8_t {
    kOpen,    // the gate itself
    kClosed,  // one less that
    kRest,    // what makes up the power of the part that is open
  };

  Weight weight;
  float sound_gain;
  float sines_gain;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* mix, Lanes lanes) const {
    const auto hop = static_cast<int>(row.views[0].length);
    const float first = row.view_count > 2 ? row[2][0] : 0;
    const float last = row.view_count > 2 ? row[2][row.views[2].length - 1] : 0;
    const auto count = static_cast<int>(clamped<int64_t>(row.length - row.index * hop, 0, hop));
    const auto fill = [&, sound = row[0], sines = row[1], a = sound_gain, b = sines_gain](auto of) {
      lanes.each(hop, [&](int n) {
        const float value =
            of(first + (last - first) * static_cast<float>(n) / static_cast<float>(hop)) *
            (a * sound[n] + b * sines[n]);
        mix[n] = n < count ? value : 0;
      });
    };
    if (weight == kOpen) fill([](float gate) { return gate; });
    if (weight == kClosed) fill([](float gate) { return 1 - gate; });
    if (weight == kRest) fill([](float gate) { return sqrtf(1 - gate * gate); });
  }
};

}  // namespace spectrail::maps
