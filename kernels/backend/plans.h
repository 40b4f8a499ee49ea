// Plans hold the tables of a stage. They are made once on the host and never change.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "kernels/design/mel_bank.h"
#include "kernels/formulas/band_filter.h"
#include "kernels/formulas/framing.h"
#include "kernels/formulas/griffin_lim.h"
#include "kernels/formulas/shares.h"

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
  Framing framing;            // only its sizes count
  std::vector<float> window;  // includes the inverse FFT's 1 / n_fft
  int fft_offset = 0;         // the output under window sample 0; later ones follow, modulo n_fft
};

// Bands whose transforms have one size.
struct BandGroup {
  int size;
  int offset;  // the sizes of the bands in earlier groups
  int band_count;
};

// A nonuniform filter bank, in either direction. Each frame spans n_fft samples, a power of two,
// and gives the middle `hop` of them. For synthesis, that is half or all.
struct BandPlan {
  int n_fft = 0;
  int hop = 0;
  bool complex_signal = false;
  std::vector<BandSlot> slots;
  std::vector<BandGroup> groups;
  int row_points = 0;
  int frame_points = 0;
  std::vector<float> skirts;
  // Empty, or half a turn in complex steps: over n_fft points, then over each band's part of a row.
  // Input is multiplied by their conjugates and output by them, which moves the bins up by a half.
  std::vector<float> turns;

  int sample_floats() const { return complex_signal ? 2 : 1; }
};

// Overlap-save: each frame of n_fft samples, a power of two, gives its last `hop`.
struct ConvolutionPlan {
  int n_fft = 0;
  int hop = 0;

  SPECTRAIL_HOST_DEVICE int response_floats() const { return n_fft + 2; }
};

struct GriffinLimPlan {
  Framing framing;
  std::vector<float> window;
  int rounds = 0;
  float momentum = 0;
  bool magnitude = false;  // the targets are of |X| instead of |X|^2
  MelBank mel;             // if it has bands, the targets are theirs
  std::vector<BinShares> shares;

  int row_floats() const {
    return mel.bands.empty() ? framing.bin_count() : static_cast<int>(mel.bands.size());
  }
  // Round 0 only leaves the signal that was started from, and the last gives the result.
  // Relaxation beyond 4 / 3 would be unstable at full momentum.
  Stride stride(int round) const {
    return round > 0 && round < rounds ? Stride{1 + momentum / 4, momentum} : Stride{};
  }
  int64_t signal_floats(int64_t rows) const { return framing.sums_offset(1, rows); }
};

}  // namespace spectrail
