// A sinusoid from the bins around a local maximum of a zero-phase frame's spectrum.
#pragma once

#include "kernels/formulas/elementary.h"

namespace spectrail {

inline constexpr int kMaxPeakFftSize = 1 << 16;
inline constexpr int kLobeReach = 6;  // in bins

// A row holds each field of all its peaks in turn. They rise in frequency, and zeros follow them.
enum PeakField : uint8_t { kPeakFrequency, kPeakAmplitude, kPeakPhase, kPeakChirp };

struct Peak {
  float frequency_hz = 0;
  float amplitude = 0;
  float phase = 0;
  float chirp_hz_per_s = 0;
};

enum class PeakMeasure {
  kParabola,  // through the log magnitudes and the phases of three bins
  kChirplet,  // likewise, with the chirp rate from both curvatures
  kLobeSum,
};

// Peaks with larger keys are kept: the stronger, to 0.03 dB, and then the lower.
SPECTRAIL_HOST_DEVICE inline int32_t peak_key(float power, int bin) {
  return (same_bits_as<int32_t>(power) & 0x7FFF0000) | (0xFFFF - bin);
}

SPECTRAIL_HOST_DEVICE inline int bin_of_key(int32_t key) {
  return 0xFFFF - (key & 0xFFFF);
}

// The least of the `wanted` largest keys, or something under it that no other key reaches.
// count_from(key) counts those that are as large or larger.
template <class Count>
SPECTRAIL_HOST_DEVICE int32_t least_kept_key(int key_count, int wanted, Count count_from) {
  int32_t least = 0;
  for (int bit = 30; bit >= 0 && key_count > wanted; --bit) {
    if (const int count = count_from(least | 1 << bit); count >= wanted) {
      least |= 1 << bit;
      key_count = count;
    }
  }
  return least;
}

// In the methods, bin(j) is the one j above bin k.
struct PeakRule {
  PeakMeasure measure;
  int n_fft;
  int max_count;
  int first_bin;
  int end_bin;
  float min_power;
  float bin_hz;
  float gain;  // from what is measured to a sinusoid's amplitude

  SPECTRAIL_HOST_DEVICE int field_count() const {
    return measure == PeakMeasure::kChirplet ? 4 : 3;
  }

  // Bins beyond the ends of the spectrum are the conjugates of those inside.
  SPECTRAIL_HOST_DEVICE int mirrored(int k) const {
    return k < 0 ? -k : 2 * k > n_fft ? n_fft - k : k;
  }

  template <bool kChirplet, class Bins>
  SPECTRAIL_HOST_DEVICE Peak interpolate(int k, Bins bin) const {
    const Bin top = bin(0);
    const float power = larger(top.power(), kTiny);
    const float below = fast_log(larger(bin(-1).power() / power, kTiny)) / 2;
    const float above = fast_log(larger(bin(1).power() / power, kTiny)) / 2;
    const float turn_below = bin(-1).times_conjugate(top).angle();
    const float turn_above = bin(1).times_conjugate(top).angle();
    // Of the complex logarithm, from bin to bin.
    const Bin curvature{smaller(below + above, -1e-6F), turn_below + turn_above};
    const float offset = (below - above) / (2 * curvature.re);
    // A neighbour in a null would make the parabola as high as it liked.
    const float rise = smaller(offset * (above - below) / 4, 0.5F);
    Peak peak{(static_cast<float>(k) + offset) * bin_hz, sqrtf(power) * fast_exp(rise) * gain_at(k),
              top.angle() + offset * (turn_above - turn_below + offset * curvature.im) / 2};
    if constexpr (kChirplet) {
      peak.chirp_hz_per_s = -2 * kPi * bin_hz * bin_hz * curvature.im / curvature.power();
      // A sweep lowers its peak and turns its phase.
      const float sweep = bounded(curvature.im / curvature.re, 10);
      peak.amplitude *= sqrtf(sqrtf(1 + sweep * sweep));
      peak.phase -= fast_atan2(sweep, 1) / 2;
    }
    peak.phase -= 2 * kPi * nearest_whole(peak.phase / (2 * kPi));
    return peak;
  }

  // All bins sum to the sample at the window's centre. So those from valley to valley sum to this
  // partial's value there, and their first moment gives its frequency: both as they are at that
  // instant, where a parabola gives their means under the window.
  template <class Bins>
  SPECTRAIL_HOST_DEVICE Peak sum_lobe(int k, Bins bin) const {
    Bin sum = bin(0);
    Bin moment{0, 0};
    add_side<-1, 1>(bin, 1, sum, moment);
    add_side<1, 1>(bin, 1, sum, moment);
    const float offset = bounded(moment.times_conjugate(sum).re / larger(sum.power(), kTiny), 1);
    return {larger(static_cast<float>(k) + offset, 0.0F) * bin_hz,
            sqrtf(larger(sum.power(), kTiny)) * gain_at(k), sum.angle()};
  }

 private:
  SPECTRAIL_HOST_DEVICE float gain_at(int k) const { return k == 0 ? gain / 2 : gain; }

  // A valley's bin is shared with the next lobe. `open` is 1 until then, and 0 beyond.
  template <int kSide, int kDistance, class Bins>
  SPECTRAIL_HOST_DEVICE static void add_side(Bins bin, float open, Bin& sum, Bin& moment) {
    constexpr int kAt = kSide * kDistance;
    const Bin here = bin(kAt);
    float still_open = 0;
    if constexpr (kDistance < kLobeReach) {
      still_open = bin(kAt + kSide).power() > here.power() ? 0 : open;
      add_side<kSide, kDistance + 1>(bin, still_open, sum, moment);
    }
    const float weight = (open + still_open) / 2;
    sum = {sum.re + weight * here.re, sum.im + weight * here.im};
    moment = {moment.re + kAt * (weight * here.re), moment.im + kAt * (weight * here.im)};
  }
};

}  // namespace spectrail
