// Plans hold the tables of a stage. They are made once on the host and never change.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "kernels/design/mel_bank.h"
#include "kernels/formulas/framing.h"

namespace spectrail {

// Each is computed from the one before.
enum SpectralFeature : uint8_t { kStft, kSpectrogram, kMel, kLogMel, kMfcc };
inline constexpr std::array kSpectralFeatures{kStft, kSpectrogram, kMel, kLogMel, kMfcc};

template <class T>
using PerFeature = std::array<T, kSpectralFeatures.size()>;

// Applied to each frame before the window, in this order.
struct Conditioning {
  float gain = 1;
  bool remove_mean = false;
  float preemphasis = 0;  // x[n] - c x[n-1], with x[0] standing in for x[-1]

  bool operator==(const Conditioning&) const = default;
};

// gain * ln(max(x, min_input)) + offset
struct LogCurve {
  float min_input = 1;
  float gain = 1;
  float offset = 0;
};

struct SpectralPlan {
  PerFeature<int> row_floats{};  // 0 for a feature that is not wanted
  Framing framing;
  std::vector<float> window;
  Conditioning conditioning;
  bool magnitude = false;  // |X| instead of |X|^2
  MelBank mel;
  LogCurve log;
  std::vector<float> dct;  // as make_dct() lays it out
  // MFCC 0 becomes the log of the frame's energy before pre-emphasis and window.
  bool energy_in_mfcc = false;
  bool wants_maxima = false;  // of the log-mel values, one for each run

  bool wants(SpectralFeature feature) const { return row_floats[feature] > 0; }

  // Whether the feature is wanted, or a later one that is computed from it.
  bool reaches(SpectralFeature feature) const {
    for (int later = feature; later <= kMfcc; ++later) {
      if (row_floats[later] > 0) return true;
    }
    return false;
  }
};

// Raises log-mel values to a floor that lies a fixed depth under their clip's maximum.
struct FloorPlan {
  PerFeature<int> row_floats{};  // only kLogMel and kMfcc
  int band_count = 0;
  float log_mel_depth = 0;  // in the units of the log-mel values
  float mfcc_depth = 0;
  std::vector<float> dct;
};

struct OverlapAddPlan {
  Framing framing;
  std::vector<float> window;  // includes the inverse FFT's 1 / n_fft
};

}  // namespace spectrail
