// Several fundamentals at once, from a frame's peaks.
#pragma once

#include "kernels/formulas/peak.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// Finds the most salient harmonic series, takes it out of the peaks, and starts again. A row has
// voice_count frequencies, the strongest first and then zeros, and after them scratch.
struct EstimateVoices {
  static constexpr int kPeakCount = 100;

  int voice_count;
  float min_hz;
  float max_hz;

  SPECTRAIL_HOST_DEVICE int64_t row_floats() const { return voice_count + 2 * kPeakCount; }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* voices, Lanes lanes) const {
    constexpr float kLeastFundamental = 0.02F;  // of the frame's highest peak
    constexpr float kLeastSalience = 0.3F;      // of the first voice's
    const float* const hz = row[0];
    const float* const amplitudes = hz + int64_t{kPeakAmplitude} * kPeakCount;
    float* const strengths = voices + voice_count;
    float* const saliences = strengths + kPeakCount;
    const float top = whiten(hz, amplitudes, strengths, lanes);
    lanes.each(voice_count, [&](int v) { voices[v] = 0; });
    float least = 0;
    for (int v = 0; v < voice_count; ++v) {
      lanes.sync();
      float highest = 0;
      for (int i = lanes.index(); i < kPeakCount; i += Lanes::kCount) {
        const bool may_be_f0 =
            hz[i] >= min_hz && hz[i] <= max_hz && amplitudes[i] > kLeastFundamental * top;
        saliences[i] = may_be_f0 ? salience(Series{hz, strengths, hz[i]}) : 0;
        highest = larger(highest, saliences[i]);
      }
      highest = lanes.max(highest);
      if (highest <= least) break;
      if (v == 0) least = kLeastSalience * highest;
      lanes.sync();
      if (lanes.index() != 0) continue;
      int best = 0;
      while (saliences[best] != highest) ++best;
      voices[v] = remove(Series{hz, strengths, hz[best]}, strengths);
    }
  }

 private:
  static constexpr int kHarmonicCount = 20;

  struct Harmonic {
    int peak = 0;
    float strength = 0;  // less, the further the peak lies from its place
  };

  // Gives the harmonics in turn.
  struct Series {
    const float* hz;
    const float* strengths;
    float f0_hz;
    int next_peak = 0;

    SPECTRAIL_HOST_DEVICE Harmonic find(int number) {
      const float place_hz = static_cast<float>(number) * f0_hz;
      const float reach_hz = smaller(5 + 0.03F * place_hz, 0.3F * f0_hz);
      Harmonic best;
      for (; next_peak < kPeakCount && hz[next_peak] < place_hz + reach_hz; ++next_peak) {
        const float miss = (hz[next_peak] - place_hz) / reach_hz;
        const float strength = strengths[next_peak] * (1 - miss * miss);
        if (strength > best.strength) best = {next_peak, strength};
      }
      return best;
    }
  };

  // Each peak is partly divided by the level around it, and compressed. Returns the highest.
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE static float whiten(const float* hz, const float* amplitudes,
                                            float* strengths, Lanes lanes) {
    float top = kTiny;
    for (int i = 0; i < kPeakCount; ++i) top = larger(top, amplitudes[i]);
    for (int i = lanes.index(); i < kPeakCount; i += Lanes::kCount) {
      const float per_hz = 1 / (60 + 0.12F * hz[i]);
      const float around = sum_in_parts(kPeakCount, [=](int j) {
        return amplitudes[j] * amplitudes[j] * larger(1 - fabsf(hz[j] - hz[i]) * per_hz, 0.0F);
      });
      const float level = sqrtf(around) / top + 0.01F;
      strengths[i] = amplitudes[i] > 0
                         ? fast_exp(0.7F * fast_log(amplitudes[i] / top) - 0.27F * fast_log(level))
                         : 0;
    }
    return top;
  }

  // A harmonic that stands above both its neighbours may be another voice's, and counts less.
  SPECTRAIL_HOST_DEVICE static float salience(Series series) {
    float sum = 0;
    float below = 0;
    float own = series.find(1).strength;
    for (int h = 1; h <= kHarmonicCount; ++h) {
      const float above = series.find(h + 1).strength;
      const float weight = (series.f0_hz + 110) / (static_cast<float>(h) * series.f0_hz + 180);
      sum += weight * (own - 0.4F * larger(own - larger(below, above), 0.0F));
      below = own;
      own = above;
    }
    return sum;
  }

  // It leaves what a smooth spectrum does not explain. Returns the f0 that fits the harmonics.
  SPECTRAIL_HOST_DEVICE static float remove(Series series, float* strengths) {
    float sum_hz = 0;
    float weights = kTiny;
    Harmonic own = series.find(1);
    float below = 0;
    for (int h = 1; h <= kHarmonicCount; ++h) {
      const Harmonic above = series.find(h + 1);
      const float smooth = h == 1 ? own.strength : (below + own.strength + above.strength) / 3;
      if (own.strength > 0)
        strengths[own.peak] -= 0.65F * smaller(strengths[own.peak], 1.4F * smooth);
      sum_hz += own.strength * own.strength * series.hz[own.peak] / static_cast<float>(h);
      weights += own.strength * own.strength;
      below = own.strength;
      own = above;
    }
    return sum_hz / weights;
  }
};

// Keeps each f0 that most frames within `reach` have, and so also fills short gaps. They rise, and
// zeros follow them. The tap is those frames' rows, of `width` floats.
struct VoteOnVoices {
  int voice_count;
  int reach;
  int64_t width;

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* kept) const {
    for (int v = 0; v < voice_count; ++v) kept[v] = 0;
    int count = 0;
    for (int i = 0; i <= reach; ++i) {  // this frame, and then ever further ones
      const int frame = reach + (i % 2 == 0 ? i / 2 : -(i + 1) / 2);
      for (int v = 0; v < voice_count && count < voice_count; ++v) {
        const float hz = row[0][frame * width + v];
        if (hz == 0 || has(kept, hz) || votes_for(row[0], hz) <= reach) continue;
        int at = count++;
        for (; at > 0 && kept[at - 1] > hz; --at) kept[at] = kept[at - 1];
        kept[at] = hz;
      }
    }
  }

 private:
  SPECTRAIL_HOST_DEVICE bool has(const float* voices, float hz) const {
    constexpr float kTolerance = 0.045F;  // under a semitone
    bool found = false;
    for (int v = 0; v < voice_count; ++v) found |= fabsf(voices[v] - hz) < kTolerance * hz;
    return found;
  }

  SPECTRAIL_HOST_DEVICE int votes_for(const float* frames, float hz) const {
    int votes = 0;
    for (int frame = 0; frame <= 2 * reach; ++frame)
      votes += has(frames + frame * width, hz) ? 1 : 0;
    return votes;
  }
};

}  // namespace spectrail::maps
