// The maps that choose the windows under which peaks are found.
#pragma once

#include "kernels/formulas/peak.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// The index of the window under which the spectrum is sparsest. A choice is made every `block`
// samples, from the probing frames within two blocks on either side, under a triangle. The taps are
// the spreads of frames of one, two and four blocks, in a clip of row.length samples.
struct ChooseWindow {
  int64_t first_centre;
  int64_t hop;
  int64_t block;

  SPECTRAIL_HOST_DEVICE int64_t choice_of(int64_t frame) const {
    return (first_centre + frame * hop + block / 2) / block;
  }
  SPECTRAIL_HOST_DEVICE int64_t probe_hop(int window) const { return (block << window) / 2; }
  SPECTRAIL_HOST_DEVICE int64_t probe_count(int window) const {
    return 4 * block / probe_hop(window);
  }
  SPECTRAIL_HOST_DEVICE int64_t first_probe(int window, int64_t frame) const {
    return choice_of(frame) * block / probe_hop(window) - 2 * block / probe_hop(window) + 1;
  }

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t /*column*/) const {
    const int64_t centre = choice_of(row.index) * block;
    if (centre > row.length) return 0;
    float best = 0;
    float least = INFINITY;
    for (int w = 0; w < 3; ++w) {
      const float handicap = w == 1 ? 1 : 1.03F;  // noise suits all alike, and gets the middle one
      const float* const spreads = row.at(w, first_probe(w, row.index));
      int64_t offset = (centre / probe_hop(w) + 1) * probe_hop(w) - 2 * block - centre;
      float cost = 0;
      for (int64_t i = 0; i < probe_count(w); ++i, offset += probe_hop(w))
        cost += handicap * spreads[i] * static_cast<float>(2 * block - larger(offset, -offset));
      best = cost < least ? static_cast<float>(w) : best;
      least = smaller(cost, least);
    }
    return best;
  }
};

// The strongest peaks of several rows, each of which counts between two of the table's crossovers.
// A row of peaks is followed by scratch.
struct MergePeaks {
  // Each row has the peaks to this factor beyond its crossovers.
  static constexpr float kOverlap = 1.25F;

  int slots;
  int fields;
  int row_count;
  float preemphasis;
  float cycles_per_hz;

  SPECTRAIL_HOST_DEVICE int64_t row_floats() const { return int64_t{fields + row_count} * slots; }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* merged, Lanes lanes) const {
    float* const keys = merged + int64_t{fields} * slots;
    const auto key_at = [=](int i) { return same_bits_as<int32_t>(keys[i]); };
    float low_hz = 0;
    for (int r = 0; r < row_count; ++r) {
      const float high_hz =
          r + 1 < row_count ? cut_hz(row[r + 1], row[row_count][r], lanes) : INFINITY;
      lanes.each(slots, [&, own = *this, hz = row[r]](int i) {
        const float amplitude = hz[kPeakAmplitude * own.slots + i];
        const float emphasis =
            1.000001F +
            own.preemphasis * (own.preemphasis - 2 * cos_cycles(hz[i] * own.cycles_per_hz));
        const int32_t key = peak_key(amplitude * amplitude * fabsf(emphasis), r * own.slots + i);
        const bool counts = (amplitude > 0) & (hz[i] >= low_hz) & (hz[i] < high_hz);
        keys[r * own.slots + i] = same_bits_as<float>(counts ? key : 0);
      });
      low_hz = high_hz;
    }
    lanes.each(int64_t{fields} * slots, [&](int i) { merged[i] = 0; });
    lanes.sync();
    const int total = row_count * slots;
    const auto count_from = [&](int32_t least) {
      int count = 0;
      lanes.each(total, [&](int i) { count += key_at(i) >= least ? 1 : 0; });
      return lanes.sum(count);
    };
    const int32_t least = larger(1, least_kept_key(count_from(1), slots, count_from));
    for (int r = 0, count = 0; r < row_count; ++r) {
      for (int i = lanes.index(); i - lanes.index() < slots; i += Lanes::kCount) {
        const bool is_kept = i < slots && key_at(r * slots + i) >= least;
        const int place = lanes.count_up(is_kept, count) - 1;
        for (int field = 0; is_kept && field < fields; ++field)
          merged[field * slots + place] = row[r][field * slots + i];
      }
    }
  }

  // Between two of the shorter window's peaks, so that both windows agree on the side of each lobe.
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE float cut_hz(const float* hz, float crossover_hz, Lanes lanes) const {
    int below = 0;
    lanes.each(slots, [&, amplitudes = hz + int64_t{kPeakAmplitude} * slots](int i) {
      below += (amplitudes[i] > 0) & (hz[i] < crossover_hz) ? 1 : 0;
    });
    below = lanes.sum(below);
    const float under_hz = below > 0 ? hz[below - 1] : crossover_hz / kOverlap;
    const bool has_next = below < slots && hz[kPeakAmplitude * slots + below] > 0;
    return (under_hz + (has_next ? hz[below] : crossover_hz * kOverlap)) / 2;
  }
};

// The index of the shortest of three windows, each twice the last, that spans `periods` of a row's
// f0. Without one, it is the middle one.
struct FitWindowToPitch {
  float shortest_s;
  float periods;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t /*column*/) const {
    const float spanned = *row[0] * shortest_s;
    return spanned >= periods ? 0 : spanned == 0 || 2 * spanned >= periods ? 1 : 2;
  }
};

}  // namespace spectrail::maps
