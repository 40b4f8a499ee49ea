// The maps from a frame's candidates or peaks to its pitch.
#pragma once

#include "kernels/formulas/peak.h"
#include "kernels/formulas/period.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// The states of a Viterbi search are a frame's candidates, and then this one.
inline constexpr int kUnvoiced = kPeriodCandidates;
inline constexpr int kPitchStates = kPeriodCandidates + 1;

// Gives each frame one word, with four bits for each state's best forerunner, and one for the best
// state. The costs follow Boersma, "Accurate short-term analysis of the fundamental frequency and
// the harmonics-to-noise ratio of a sampled sound".
struct ExtendPaths {
  // Against a salience that lasts 10 ms.
  static constexpr float kOctaveJumpCost = 1;
  static constexpr float kVoicingChangeCost = 0.4F;
  static constexpr float kLastingHz = 250;
  static constexpr float kFadingCost = 0.8F;
  // Far under the recent peak level, a frame is more likely to hold hum or reverberation.
  static constexpr float kQuietDb = 20;
  static constexpr float kQuietCostPerDb = 0.03F;
  static constexpr float kPeakFallDbPerS = 3;

  struct Paths {
    float scores[kPitchStates];
    float octaves[kPitchStates];
    float peak_db;
  };

  float threshold;
  float min_hz;
  float hop_s;

  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* carry, float* output) const {
    const auto last = load<Paths>(carry);
    const float* const candidates = row[0];
    const float level_db = 4.34294482F * fast_log(candidates[kPeriodRowFloats - 1] + kTiny);
    Paths now{};
    now.peak_db =
        row.index == 0 ? level_db : larger(level_db, last.peak_db - kPeakFallDbPerS * hop_s);
    const float unvoiced =
        threshold + clamped((now.peak_db - level_db - kQuietDb) * kQuietCostPerDb, 0.0F, 1.0F) +
        kFadingCost * fading(candidates);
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
      const float salience = !voiced ? unvoiced : candidate[0] > 0 ? candidate[1] : -INFINITY;
      now.scores[s] = best + hop_s / 0.01F * salience;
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

  // A short period that is true shows at its multiples too, which are then the next candidates. The
  // ringing of a formant in noise dies away instead.
  SPECTRAIL_HOST_DEVICE float fading(const float* candidates) const {
    const auto multiples =
        static_cast<int64_t>(candidates[0] / larger(float{kLastingHz}, 2 * min_hz));
    return candidates[1] - candidates[2 * smaller<int64_t>(multiples, kPeriodCandidates - 1) + 1];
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

// After "Fundamental Frequency Estimation from Spectral Peaks" in Smith, "Spectral Audio Signal
// Processing": a histogram of spacings, a regression, and a harmonic comb.
struct FitSpacings {
  static constexpr int kPeakCount = 30;
  static constexpr double kRange = 0.01;     // weaker peaks, against the strongest, are left out
  static constexpr double kBinWidth = 0.04;  // of the histogram, as a ratio
  static constexpr int kCombRounds = 4;

  double min_hz;
  double max_hz;
  double deviation_hz;  // of a peak of |X|, which is a Gaussian under a Gaussian window
  double threshold;

  struct Partial {
    double hz;
    double amplitude;
  };

  struct Peaks {
    const float* hz;
    const float* amplitudes;
    double least;

    // Calls visit(peak, the peak below), and the first peak lies above one at 0 Hz.
    template <class Visit>
    SPECTRAIL_HOST_DEVICE void each(Visit visit) const {
      Partial below{0, INFINITY};
      for (int i = 0; i < kPeakCount; ++i) {
        if (amplitudes[i] <= least) continue;
        visit(Partial{hz[i], amplitudes[i]}, below);
        below = {hz[i], amplitudes[i]};
      }
    }
  };

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* pitch) const {
    Peaks peaks{row[0], row[0] + int64_t{kPeakAmplitude} * kPeakCount, 0};
    for (int i = 0; i < kPeakCount; ++i)
      peaks.least = larger(peaks.least, kRange * peaks.amplitudes[i]);
    pitch[0] = pitch[1] = 0;
    const double nominal_hz = commonest_spacing(peaks);
    if (nominal_hz == 0) return;
    const Partial comb = fit_comb(peaks, regress(peaks, nominal_hz));
    pitch[0] =
        comb.amplitude >= threshold ? static_cast<float>(clamped(comb.hz, min_hz, max_hz)) : 0;
    pitch[1] = static_cast<float>(larger(0.0, comb.amplitude));
  }

  // Each spacing is the centre of a bin. Strong peaks count for more.
  SPECTRAIL_HOST_DEVICE double commonest_spacing(const Peaks& peaks) const {
    Partial best{0, 0};
    peaks.each([&](Partial top, Partial bottom) {
      const double centre_hz = top.hz - bottom.hz;
      if (centre_hz < min_hz || centre_hz > max_hz) return;
      Partial bin{0, 0};
      peaks.each([&](Partial peak, Partial below) {
        if (fabs(peak.hz - below.hz - centre_hz) > kBinWidth * centre_hz) return;
        const double weight = sqrt(smaller(peak.amplitude, below.amplitude));
        bin = {bin.hz + weight * (peak.hz - below.hz), bin.amplitude + weight};
      });
      if (bin.amplitude > best.amplitude) best = {bin.hz / bin.amplitude, bin.amplitude};
    });
    return best.hz;
  }

  // The slope of frequency over harmonic number. Each peak is numbered by the line so far.
  SPECTRAIL_HOST_DEVICE static double regress(const Peaks& peaks, double f0_hz) {
    double count = 0;
    double mean_number = 0;
    double mean_hz = 0;
    double spread = 0;
    double covariance = 0;
    peaks.each([&](Partial peak, Partial /*below*/) {
      const double number = round(peak.hz / f0_hz);
      if (number < 1 || fabs(peak.hz / f0_hz - number) > 0.2) return;
      const double step = number - mean_number;
      mean_number += step / ++count;
      mean_hz += (peak.hz - mean_hz) / count;
      spread += step * (number - mean_number);
      covariance += step * (peak.hz - mean_hz);
      f0_hz = count > 3 && spread > 0 ? covariance / spread : mean_hz / mean_number;
    });
    return f0_hz;
  }

  // Climbs the sum over the teeth of ln(|X| + epsilon). Also gives the share of the peaks'
  // amplitude that the comb meets.
  SPECTRAIL_HOST_DEVICE Partial fit_comb(const Peaks& peaks, double f0_hz) const {
    const double epsilon = 3 * peaks.least;
    double share = 0;
    for (int i = 0; i < kCombRounds; ++i) {
      double slope = 0;
      double curvature = 1e-9;
      double met = 0;
      double total = 0;
      peaks.each([&](Partial peak, Partial /*below*/) {
        const double number = larger(1.0, round(peak.hz / f0_hz));
        const double miss_hz = peak.hz - number * f0_hz;
        const double level =
            peak.amplitude *
            fast_exp(static_cast<float>(-0.5 * miss_hz * miss_hz / (deviation_hz * deviation_hz)));
        slope += level / (level + epsilon) * number * miss_hz;
        curvature += level / (level + epsilon) * number * number;
        met += peak.amplitude * cos_cycles(static_cast<float>(smaller(0.5, fabs(miss_hz) / f0_hz)));
        total += peak.amplitude;
      });
      f0_hz += slope / curvature;
      share = met / total;
    }
    return {f0_hz, share};
  }
};

}  // namespace spectrail::maps
