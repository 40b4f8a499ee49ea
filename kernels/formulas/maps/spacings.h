// From a frame's peaks to its pitch.
#pragma once

#include "kernels/formulas/peak.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// After "Fundamental Frequency Estimation from Spectral Peaks" in Smith, "Spectral Audio Signal
// Processing": a histogram of spacings, a regression, and a harmonic comb. Gives a pitch in Hz and
// the share of the power that it explains.
struct FitSpacings {
  static constexpr int kPeakCount = 30;
  static constexpr double kRange = 0.1;      // weaker peaks, against the strongest, are left out
  static constexpr double kBinWidth = 0.06;  // of the histogram, as a ratio
  static constexpr int kCombRounds = 4;
  // A comb's teeth count by their number to this power, or else half the pitch would fit as well.
  static constexpr float kToothSlope = -0.4F;

  double min_hz;
  double max_hz;
  double deviation_hz;  // of a peak of |X|, which is a Gaussian under a Gaussian window

  struct Partial {
    double hz;
    double amplitude;
  };

  struct Peaks {
    const float* hz;
    const float* amplitudes;
    double least;

    template <class Visit>
    SPECTRAIL_HOST_DEVICE void each(Visit visit) const {
      for (int i = 0; i < kPeakCount; ++i) {
        if (amplitudes[i] > least) visit(Partial{hz[i], amplitudes[i]});
      }
    }

    // From each peak to the two below it, since a stray one may lie between harmonics. The first
    // lies above a peak at 0 Hz. A spacing has its weaker peak's amplitude.
    template <class Visit>
    SPECTRAIL_HOST_DEVICE void each_spacing(Visit visit) const {
      Partial below{0, INFINITY};
      Partial further{-INFINITY, 0};
      each([&](Partial peak) {
        visit(Partial{peak.hz - below.hz, smaller(peak.amplitude, below.amplitude)});
        visit(Partial{peak.hz - further.hz, smaller(peak.amplitude, further.amplitude)});
        further = below;
        below = peak;
      });
    }
  };

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* pitch) const {
    Peaks peaks{row[0], row[0] + int64_t{kPeakAmplitude} * kPeakCount, 0};
    for (int i = 0; i < kPeakCount; ++i)
      peaks.least = larger(peaks.least, kRange * peaks.amplitudes[i]);
    pitch[0] = pitch[1] = 0;
    const double nominal_hz = likeliest_spacing(peaks);
    if (nominal_hz == 0) return;
    const Partial comb = fit_comb(peaks, regress(peaks, nominal_hz));
    pitch[0] = static_cast<float>(clamped(comb.hz, min_hz, max_hz));
    pitch[1] = static_cast<float>(larger(0.0, comb.amplitude));
  }

  // Each spacing is the centre of a bin, and the bin whose mean fits the peaks best is taken.
  SPECTRAIL_HOST_DEVICE double likeliest_spacing(const Peaks& peaks) const {
    Partial best{0, 0};
    peaks.each_spacing([&](Partial centre) {
      if (centre.hz < min_hz || centre.hz > max_hz) return;
      Partial bin{0, 0};
      peaks.each_spacing([&](Partial spacing) {
        if (fabs(spacing.hz - centre.hz) > kBinWidth * centre.hz) return;
        bin = {bin.hz + spacing.amplitude * spacing.hz, bin.amplitude + spacing.amplitude};
      });
      Partial fit{bin.hz / bin.amplitude, 0};
      peaks.each([&](Partial peak) {
        const auto number = static_cast<float>(larger(1.0, round(peak.hz / fit.hz)));
        fit.amplitude += peak.amplitude * closeness(peak.hz / fit.hz - number) *
                         fast_exp(kToothSlope * fast_log(number));
      });
      if (fit.amplitude > best.amplitude) best = fit;
    });
    return best.hz;
  }

  // From 1 on a harmonic to -1 halfway to the next.
  SPECTRAIL_HOST_DEVICE static float closeness(double miss) {
    return cos_cycles(static_cast<float>(smaller(0.5, fabs(miss))));
  }

  // The slope of frequency over harmonic number. Each peak is numbered by the line so far.
  SPECTRAIL_HOST_DEVICE static double regress(const Peaks& peaks, double f0_hz) {
    double products = 0;
    double squares = 0;
    peaks.each([&](Partial peak) {
      const double number = round(peak.hz / f0_hz);
      if (number < 1 || fabs(peak.hz / f0_hz - number) > 0.2) return;
      products += peak.amplitude * number * peak.hz;
      squares += peak.amplitude * number * number;
      f0_hz = products / squares;
    });
    return f0_hz;
  }

  // Climbs the sum over the teeth of ln(|X| + epsilon). Also gives the share of the peaks'
  // power that the comb meets.
  SPECTRAIL_HOST_DEVICE Partial fit_comb(const Peaks& peaks, double f0_hz) const {
    const double epsilon = 3 * peaks.least;
    double share = 0;
    for (int i = 0; i < kCombRounds; ++i) {
      double slope = 0;
      double curvature = 1e-9;
      double met = 0;
      double total = 0;
      peaks.each([&](Partial peak) {
        const double number = larger(1.0, round(peak.hz / f0_hz));
        const double miss_hz = peak.hz - number * f0_hz;
        const double level =
            peak.amplitude *
            fast_exp(static_cast<float>(-0.5 * miss_hz * miss_hz / (deviation_hz * deviation_hz)));
        slope += level / (level + epsilon) * number * miss_hz;
        curvature += level / (level + epsilon) * number * number;
        met += peak.amplitude * peak.amplitude * closeness(miss_hz / f0_hz);
        total += peak.amplitude * peak.amplitude;
      });
      f0_hz += slope / curvature;
      share = met / total;
    }
    return {f0_hz, share};
  }
};

// From the fits under a short window and a long one, to the pitch. The long one smears a pitch that
// moves, so it only serves for what the short one cannot resolve.
struct ChooseFit {
  static constexpr float kAgreement = 0.1F;  // between the two pitches, as a share

  float least_short_hz;
  float most_long_hz;
  float threshold;

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* pitch) const {
    const bool is_resolved = row[0][0] >= least_short_hz;
    const bool is_low = row[1][0] < most_long_hz && (!is_resolved || row[1][1] > row[0][1]);
    const bool is_short = is_resolved && !is_low;
    const float* const fit = is_short ? row[0] : row[1];
    // A few peaks of noise often fit by chance, but seldom under both windows alike.
    const bool is_confirmed = is_short && fabsf(row[0][0] - row[1][0]) < kAgreement * fit[0];
    pitch[1] = is_confirmed ? fit[1] : powf(fit[1], 2.5F);
    pitch[0] = pitch[1] >= threshold ? fit[0] : 0;
  }
};

}  // namespace spectrail::maps
