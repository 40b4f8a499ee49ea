// The maps that find onsets, and say how a stretch should treat each.
#pragma once

#include "kernels/formulas/row.h"

namespace spectrail::maps {

// How much of the spectrum leaps in a frame, from 0 to 1. The tap has rows of levels in dB.
struct OnsetStrength {
  static constexpr int kBands = 16;
  // A frame is compared with the loudest of these earlier ones. They span a low voice's period, so
  // its pulses do not count, and end soon enough that a swell does not either.
  static constexpr int kFirstEarlier = 20;
  static constexpr int kLastEarlier = 3;
  // Nor does what lies kRangeDb under the loudest band nearby.
  static constexpr int kLaterFrames = 16;
  static constexpr float kRangeDb = 55;
  // A band's vote grows between these rises. Noise stays under the first.
  static constexpr float kLeastRiseDb = 3;
  static constexpr float kFullRiseDb = 15;
  static constexpr float kFullShare = 0.6F;  // of the bands

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t /*column*/) const {
    const float* const now = row[0] + int64_t{kFirstEarlier} * kBands;
    float before[kBands] = {};
    float later[kBands] = {};
    raise(row[0], kFirstEarlier - kLastEarlier + 1, before);
    raise(now, kLaterFrames + 1, later);
    float top_db = 0;
    for (int b = 0; b < kBands; ++b) top_db = larger(top_db, larger(before[b], later[b]));
    for (int b = 0; b < kBands; ++b) {
      const float rise_db = now[b] - larger(before[b], top_db - kRangeDb);
      later[b] = clamped((rise_db - kLeastRiseDb) / (kFullRiseDb - kLeastRiseDb), 0.0F, 1.0F);
    }
    float votes = 0;
    for (const float vote : later) votes += vote;
    return smaller(1.0F, votes / (kFullShare * kBands));
  }

  SPECTRAIL_HOST_DEVICE static void raise(const float* frames, int count, float* loudest) {
    for (const float* frame = frames; frame < frames + int64_t{count} * kBands; frame += kBands) {
      for (int b = 0; b < kBands; ++b) loudest[b] = larger(loudest[b], frame[b]);
    }
  }
};

// The largest of the `span` finer rows around each frame.
struct StrongestWithin {
  int64_t first_centre;
  int64_t hop;
  int64_t fine_hop;
  int64_t span;

  SPECTRAIL_HOST_DEVICE int64_t first(int64_t frame) const {
    const int64_t start = first_centre + frame * hop - (span - 1) * fine_hop / 2 + fine_hop / 2;
    return (start - (start < 0 ? fine_hop - 1 : 0)) / fine_hop;
  }

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t /*column*/) const {
    const float* const values = row.at(0, first(row.index));
    float most = values[0];
    for (int64_t i = 1; i < span; ++i) most = larger(most, values[i]);
    return most;
  }
};

// A row of a buffer of onsets. With a rigidity of 0 it has none, and with 1 time only moves there.
struct Onset {
  float rigidity;
  // In samples: from the row's time to the onset, and from there to each end of what is rigid.
  int32_t offset;
  int32_t lead;
  int32_t hold;
};

inline constexpr int kMaxOffsetRows = 3;
inline constexpr int kSearchRows = kMaxOffsetRows + 1;

// The energy of the channels' differences, which stress an attack over the notes that sound on. The
// channels are the row's taps from `first_tap` on, which begin kSearchRows before the row.
struct AttackEnergy {
  const Row& row;
  int first_tap;

  SPECTRAIL_HOST_DEVICE double at(int64_t n) const {
    double sum = 0;
    for (int tap = first_tap; n > 0 && tap < row.view_count; ++tap) {
      const double difference = row[tap][n] - row[tap][n - 1];
      sum += difference * difference;
    }
    return sum;
  }

  SPECTRAIL_HOST_DEVICE double in(int64_t begin, int64_t end) const {
    double sum = 0;
    for (int64_t n = begin; n < end; ++n) sum += at(n);
    return sum;
  }

  // Of the samples themselves.
  SPECTRAIL_HOST_DEVICE double mean_power(int64_t begin, int64_t end) const {
    double sum = 0;
    for (int tap = first_tap; tap < row.view_count; ++tap) {
      for (int64_t n = begin; n < end; ++n) sum += double{row[tap][n]} * row[tap][n];
    }
    return sum / static_cast<double>(end - begin);
  }

  // The likeliest start of a louder noise.
  SPECTRAIL_HOST_DEVICE int64_t find_step(int64_t hop) const {
    const int64_t last = 2 * (kSearchRows * hop) - 1;
    const double total = in(0, last + 1);
    const double floor = 1e-4 * total / static_cast<double>(last) + kTiny;
    int64_t best = last / 2;
    double least = INFINITY;
    double sum = in(0, hop + 1);
    for (int64_t n = hop + 1; n < last - hop; ++n) {
      sum += at(n);
      const double quiet = sum / static_cast<double>(n) + floor;
      const double loud = (total - sum) / static_cast<double>(last - n) + floor;
      const double cost = loud > quiet ? static_cast<double>(n) * log(quiet) +
                                             static_cast<double>(last - n) * log(loud)
                                       : INFINITY;
      best = cost < least ? n + 1 : best;
      least = smaller(cost, least);
    }
    return best;
  }
};

// Whether the middle of the first tap's values is their largest. Of equals, the first is.
SPECTRAIL_HOST_DEVICE inline bool stands_out(const Row& row, float least) {
  const int64_t middle = row.views[0].length / 2;
  const float* const values = row[0];
  if (values[middle] <= least) return false;
  for (int64_t i = 1; i <= middle; ++i) {
    if (values[middle - i] >= values[middle] || values[middle + i] > values[middle]) return false;
  }
  return true;
}

// From transientness and the channels of a clip of row.length samples.
struct DescribeOnset {
  // Rigidity grows between these values of transientness.
  static constexpr float kLeastTransientness = 0.4F;
  static constexpr float kFullTransientness = 0.6F;
  // So it does between these shares: the energy of an onset's first rows, over that of the next.
  static constexpr int kAttackRows = 3;
  static constexpr int kSwellRows = 10;
  static constexpr float kSwellShare = 0.15F;
  static constexpr float kAttackShare = 0.4F;
  // A hit lasts while its amplitude falls faster than this time constant, until it is this weak.
  static constexpr double kSlowestDecayS = 0.04;
  static constexpr double kLeastEnergy = 3e-4;
  // A hit's power above the background falls to this share from its first rows to as many more.
  static constexpr int kHitRows = 8;
  static constexpr double kHitFall = 0.15;
  // Nor is it this many times stronger soon after, as it is when a vowel follows a consonant.
  static constexpr double kHitMostRise = 2;

  int64_t hop;
  // In samples, the least that is rigid on each side of a hit, and of the start of a note. The time
  // that this takes from its neighbours costs a note or a syllable more than it gains.
  int hit_margin;
  int note_margin;
  int sample_rate_hz;

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* output) const {
    store(output, Onset{});
    // A clip that is cut off ends with a click that is no onset.
    if (!stands_out(row, kLeastTransientness) || (row.index + kSearchRows) * hop > row.length)
      return;
    const AttackEnergy energy{row, 1};
    const int64_t start = energy.find_step(hop);
    const float strength = (row[0][row.views[0].length / 2] - kLeastTransientness) /
                           (kFullTransientness - kLeastTransientness);
    Onset onset{sharpness(energy, start) * smaller(1.0F, strength),
                static_cast<int>(start - kSearchRows * hop), note_margin, note_margin};
    if (is_hit(energy, start)) {
      onset.lead = hit_margin;
      onset.hold = larger(hit_margin, static_cast<int>(hold(energy, start, row.views[1].length)));
    }
    store(output, onset);
  }

  SPECTRAIL_HOST_DEVICE bool is_hit(const AttackEnergy& energy, int64_t start) const {
    const double background = energy.mean_power(0, start);
    const auto power = [&](int64_t first, int64_t end) {
      return energy.mean_power(start + first * kHitRows * hop, start + end * kHitRows * hop) -
             background;
    };
    const double own = power(0, 1);
    return power(1, 2) < kHitFall * own && power(2, 4) < kHitMostRise * own;
  }

  // 1 for a sound that is at full strength at once, and 0 for one that swells.
  SPECTRAIL_HOST_DEVICE float sharpness(const AttackEnergy& energy, int64_t start) const {
    const auto mean = [&](int64_t first, int64_t end) {
      return energy.in(start + first * hop, start + end * hop) / static_cast<double>(end - first);
    };
    const double share = mean(0, kAttackRows) / (mean(kAttackRows, kSwellRows) + kTiny);
    return clamped(static_cast<float>(share - kSwellShare) / (kAttackShare - kSwellShare), 0.0F,
                   1.0F);
  }

  SPECTRAIL_HOST_DEVICE int64_t hold(const AttackEnergy& energy, int64_t start, int64_t end) const {
    const double background =
        energy.in(0, start) / static_cast<double>(start - 1) * static_cast<double>(hop);
    double peak = 0;
    int64_t held = 0;
    for (; start + held + hop <= end; held += hop) {
      const double own = energy.in(start + held, start + held + hop);
      if (held < kAttackRows * hop) {
        peak = larger(peak, own);
        continue;
      }
      const double fall = exp(-2 * static_cast<double>(held) / (kSlowestDecayS * sample_rate_hz));
      if (own < 2 * background + kLeastEnergy * peak || own > 3 * fall * peak) break;
    }
    return held;
  }
};

// From a model's transientness, its gate from `back` rows before, and its channels' transients.
struct DescribeModelOnset {
  static constexpr float kLeastTransientness = 0.2F;

  int hop;
  int back;
  int ahead;
  int ungated;  // the samples that are rigid in any case

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* output) const {
    store(output, Onset{});
    if (!stands_out(row, kLeastTransientness)) return;
    const float* const gate = row[1] + back;
    const auto open_samples = [&](int64_t direction, int most) {
      int count = 0;
      while (count < most && gate[direction * count] > 0) ++count;
      return count * hop;
    };
    const int offset =
        *gate > 0 ? static_cast<int>(AttackEnergy{row, 2}.find_step(hop)) - kSearchRows * hop : 0;
    store(output, Onset{smaller(1.0F, larger(*gate, row[0][row.views[0].length / 2])), offset,
                        larger(ungated, open_samples(-1, back) + offset),
                        larger(ungated, open_samples(1, ahead) - offset)});
  }
};

}  // namespace spectrail::maps
