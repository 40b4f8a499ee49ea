// A Viterbi search through each frame's candidates for its pitch.
#pragma once

#include "kernels/formulas/period.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// The states of a Viterbi search are a frame's candidates, and then this one.
inline constexpr int kUnvoiced = kPeriodCandidates;
inline constexpr int kPitchStates = kPeriodCandidates + 1;

// From a frame's candidates and their log odds, to one word with four bits for each state's best
// forerunner, and one for the best state.
struct ExtendPaths {
  // Against log odds that last 10 ms.
  static constexpr float kOctaveJumpCost = 12;
  static constexpr float kVoicingChangeCost = 4;

  struct Paths {
    float scores[kPitchStates];
    float octaves[kPitchStates];
  };

  float least_odds;  // the unvoiced state's
  float hop_s;

  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* carry, float* output) const {
    const auto last = load<Paths>(carry);
    const float* const candidates = row[0];
    Paths now{};
    uint32_t sources = 0;
    SPECTRAIL_UNROLL
    for (int s = 0; s < kPitchStates; ++s) {
      const bool voiced = s != kUnvoiced;
      const float* const candidate = candidates + int64_t{2} * s;
      now.octaves[s] = voiced ? fast_log(candidate[0] + 1) / 0.693147181F : 0;
      float best = -INFINITY;
      uint32_t source = kUnvoiced;
      for (int from = 0; from < kPitchStates; ++from) {
        const float cost = voiced == (from != kUnvoiced)
                               ? kOctaveJumpCost * fabsf(now.octaves[s] - last.octaves[from])
                               : float{kVoicingChangeCost};
        source = last.scores[from] - cost > best ? from : source;
        best = larger(best, last.scores[from] - cost);
      }
      sources |= source << 4 * s;
      const float odds = !voiced ? least_odds : candidate[0] > 0 ? row[1][s] : -INFINITY;
      now.scores[s] = best + hop_s / 0.01F * odds;
    }
    int32_t best_state = 0;
    float best = -INFINITY;
    for (int s = 0; s < kPitchStates; ++s) {
      now.scores[s] -= now.scores[kUnvoiced];
      best_state = now.scores[s] > best ? s : best_state;
      best = larger(best, now.scores[s]);
    }
    store(carry, now);
    store(output, sources);
    store(output + 1, best_state);
  }
};

// Decides a frame by the best path that ends with the last row of the second tap.
struct FollowBestPath {
  float min_hz;
  float max_hz;

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* pitch) const {
    const float* path = row[1] + row.views[1].length - 2;
    auto state = load<uint32_t>(path + 1);
    for (; path > row[1]; path -= 2) state = load<uint32_t>(path) >> 4 * state & 15;
    const float* const candidate = row[0] + (state == kUnvoiced ? 0 : 2 * state);
    pitch[0] = state == kUnvoiced ? 0 : clamped(candidate[0], min_hz, max_hz);
    pitch[1] = clamped(candidate[1], 0.0F, 1.0F);
  }
};

}  // namespace spectrail::maps
