// A small network that gives each of a frame's period candidates its log odds of being the pitch,
// against an unvoiced frame. scripts/pitch_network computes the same inputs, and trains it.
#pragma once

#include "kernels/formulas/dot.h"
#include "kernels/formulas/period.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

inline constexpr int kLevelBands = 6;
inline constexpr int kNetworkUnits = 32;
// The candidates and one that is none, which fill a vector.
inline constexpr int kCandidateSlots = kPeriodCandidates + 1;

// Candidates as their octaves above 1 Hz, or 0, and then their saliences.
struct ToOctaves {
  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const int64_t slot = column % kCandidateSlots;
    if (slot == kPeriodCandidates) return 0;
    if (column >= kCandidateSlots) return row[0][2 * slot + 1];
    return fast_log(larger(row[0][2 * slot], 1.0F)) / 0.693147181F;
  }
};

SPECTRAIL_HOST_DEVICE inline float loudest_db(const float* levels_db) {
  float most = 0;
  for (int b = 0; b < kLevelBands; ++b) most = larger(most, levels_db[b]);
  return most;
}

// From each band's level to its noise floor, and to the recent peak as it falls slowly and fast.
struct TrackLevels {
  static constexpr float kSlowFallDbPerS = 3;
  static constexpr float kFastFallDbPerS = 25;
  static constexpr float kFloorRiseDbPerS = 4;
  static constexpr float kDeepestFloorDb = 70;  // under the peak, since silence has no floor
  static constexpr float kSmoothingS = 0.03F;

  struct Levels {
    float floors_db[kLevelBands];
    float slow_peak_db;
    float fast_peak_db;
  };
  struct Carry {
    Levels levels;
    float smooth_db[kLevelBands];
  };

  float hop_s;

  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* carry, float* output) const {
    auto state = load<Carry>(carry);
    Levels& levels = state.levels;
    const float own_db = loudest_db(row[0]);
    levels.slow_peak_db = larger(own_db, levels.slow_peak_db - kSlowFallDbPerS * hop_s);
    levels.fast_peak_db = larger(own_db, levels.fast_peak_db - kFastFallDbPerS * hop_s);
    const bool is_first = row.index == 0;
    const float kept = is_first ? 0 : fast_exp(-smaller(hop_s / kSmoothingS, 50.0F));
    SPECTRAIL_UNROLL
    for (int b = 0; b < kLevelBands; ++b) {
      const float level_db = larger(row[0][b], levels.slow_peak_db - kDeepestFloorDb);
      state.smooth_db[b] = between(level_db, state.smooth_db[b], kept);
      levels.floors_db[b] = smaller(
          state.smooth_db[b], is_first ? INFINITY : levels.floors_db[b] + kFloorRiseDbPerS * hop_s);
    }
    store(carry, state);
    store(output, levels);
  }
};

// The inputs that a frame's candidates share: levels against the frame's own, and the two best
// saliences, at times around it. The taps have levels, TrackLevels' rows and ToOctaves' rows.
struct DescribeFrame {
  static constexpr int kTimes = 11;
  static constexpr int kOwnTime = 5;
  static constexpr int kTracked = kWordsOf<TrackLevels::Levels>;
  static constexpr int kInputs = kTimes * (kLevelBands + 2) + kTracked;

  int rows[kTimes];  // of those times, in the first and last taps

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* inputs) const {
    const float own_db = loudest_db(row[0] + int64_t{rows[kOwnTime]} * kLevelBands);
    const auto add_levels = [&](const float* levels_db, int count) {
      for (int i = 0; i < count; ++i) inputs[i] = bounded(levels_db[i] - own_db, 60) * 0.05F;
      inputs += count;
    };
    SPECTRAIL_UNROLL
    for (const int64_t at : rows) add_levels(row[0] + at * kLevelBands, kLevelBands);
    add_levels(row[1], kTracked);
    SPECTRAIL_UNROLL
    for (const int64_t at : rows) {
      for (int i = 0; i < 2; ++i) *inputs++ = 3 * row[2][(2 * at + 1) * kCandidateSlots + i] - 1;
    }
  }
};

// Each candidate's own inputs, a row of slots for each. The tap has ToOctaves' rows around the
// frame, and the table has a Probe for each measure of support.
struct DescribeCandidates {
  // The most salience in one row near a pitch, which lies `shift` octaves from the candidate.
  struct Probe {
    int32_t row;
    float shift;
    float cost_per_octave;
  };

  static constexpr int kProbes = 17;
  static constexpr int kInputs = kProbes + 7;

  int64_t own_row;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* inputs, Lanes lanes) const {
    constexpr int64_t kSlots = kCandidateSlots;
    const float* const octaves = row[0] + 2 * own_row * kSlots;
    const float* const saliences = octaves + kSlots;
    for (int64_t p = 0; p < kProbes; ++p) {
      const auto probe = load<Probe>(row[1] + p * kWordsOf<Probe>);
      const float* const other = row[0] + 2 * kSlots * probe.row;
      lanes.each(kSlots, [=](int i) {
        float most = 0;
        SPECTRAIL_UNROLL
        for (int j = 0; j < kPeriodCandidates; ++j) {
          const float distance = fabsf(other[j] - octaves[i] - probe.shift);
          most = larger(most, other[kSlots + j] - distance * probe.cost_per_octave);
        }
        inputs[(2 + p) * kSlots + i] = 3 * most - 1;
      });
    }
    lanes.each(kSlots, [=](int i) {
      const float multiple = salience_of_multiples(octaves, octaves[i]);
      // 50 and 60 Hz.
      const float from_mains = smaller(fabsf(octaves[i] - 5.64386F), fabsf(octaves[i] - 5.90689F));
      inputs[i] = 3 * saliences[i] - 1;
      inputs[kSlots + i] = 3 * multiple - 1;
      float* const rest = inputs + (2 + kProbes) * kSlots + i;
      rest[0] = clamped(octaves[i] - 7.5F, -2.5F, 4.0F);
      rest[kSlots] = larger(0.0F, 2 - 100 * from_mains);
      rest[2 * kSlots] = larger(-2.0F, 10 * (saliences[i] - saliences[0]));
      rest[3 * kSlots] = bounded(20 * (multiple - saliences[i]), 2);
      rest[4 * kSlots] = bounded(octaves[i] - octaves[0], 2);
    });
  }

  // The most that any candidate has whose frequency is a whole multiple of this one's.
  SPECTRAIL_HOST_DEVICE static float salience_of_multiples(const float* octaves, float own) {
    float most = 0;
    SPECTRAIL_UNROLL
    for (int j = 0; j < kPeriodCandidates; ++j) {
      const float ratio = fast_exp((octaves[j] - own) * 0.693147181F);
      const float miss = fabsf(ratio - larger(2.0F, nearest_whole(ratio)));
      const float salience = octaves[kCandidateSlots + j];
      most = larger(most, miss < 0.03F * ratio ? salience : 0);
    }
    return most;
  }
};

// A fully connected layer, for each of a row's `count` vectors. The table has each input's weights
// and then the biases. A second tap, if there is one, adds to the biases.
struct DenseLayer {
  // Sums that do not wait for one another. It divides the number of inputs.
  static constexpr int kChains = 4;

  int input_count;
  int count;
  // In the first tap, from one input to the next and from one vector to the next.
  int input_step;
  int vector_step;
  float least;  // 0 for a rectifier

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* output, Lanes lanes) const {
    constexpr int kOwnUnits = kNetworkUnits / Lanes::kCount;
    const int64_t first = int64_t{lanes.index()} * kOwnUnits;
    const float* const weights = row[row.view_count - 1] + first;
    const float* const biases = weights + int64_t{input_count} * kNetworkUnits;
    for (int64_t v = 0; v < count; ++v) {
      float sums[kChains][kOwnUnits] = {};
      for (int u = 0; u < kOwnUnits; ++u) sums[0][u] = biases[u];
      if (row.view_count > 2) {
        for (int u = 0; u < kOwnUnits; ++u) sums[1][u] = row[1][first + u];
      }
      const float* const inputs = row[0] + v * vector_step;
      for (int64_t i = 0; i < input_count; i += kChains) {
        for (int c = 0; c < kChains; ++c) {
          const float input = inputs[(i + c) * input_step];
          const float* const own = weights + (i + c) * kNetworkUnits;
          for (int u = 0; u < kOwnUnits; ++u) sums[c][u] += input * own[u];
        }
      }
      float* const units = output + v * kNetworkUnits + first;
      for (int u = 0; u < kOwnUnits; ++u)
        units[u] = larger((sums[0][u] + sums[1][u]) + (sums[2][u] + sums[3][u]), least);
    }
  }
};

// The last layer, which has one output for each vector.
struct WeighUnits {
  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t vector) const {
    return row[1][kNetworkUnits] +
           dot_product(row[0] + vector * kNetworkUnits, row[1], kNetworkUnits);
  }
};

}  // namespace spectrail::maps
