// Plans hold the tables of a stage. They are made once on the host and never change.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "kernels/design/mel_bank.h"
#include "kernels/formulas/band_filter.h"
#include "kernels/formulas/elementary.h"
#include "kernels/formulas/framing.h"
#include "kernels/formulas/griffin_lim.h"
#include "kernels/formulas/shares.h"

namespace spectrail {

// The rows that the CPU's widest kernels take at once.
inline constexpr int64_t kTileRows = 16;

// In floats.
struct RowSizes {
  int64_t row;
  // Each run's input starts with this much state, and its output ends with the next.
  int64_t carry = 0;
  int64_t scratch = 0;  // of a row on a GPU, roughly
  bool is_tiled = true;
};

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

// gain * ln(max(x + input_offset, min_input)) + offset
struct LogCurve {
  float min_input = 1;
  float gain = 1;
  float offset = 0;
  float input_offset = 0;
};

// Samples to features. A run's input is framing.extent(row_count) samples, padding included. Each
// feature is an output, and the largest log-mel value of each row is one more.
struct SpectralPlan {
  PerFeature<int> row_floats{};  // 0 for a feature that is not wanted
  Framing framing;
  std::vector<float> window;
  Conditioning conditioning;
  bool magnitude = false;  // sqrt(|X|^2 + power_offset) instead of |X|^2
  float power_offset = 0;
  MelBank mel;
  LogCurve log;
  std::vector<float> dct;  // as make_dct() lays it out
  // MFCC 0 becomes the log of the frame's energy before pre-emphasis and window.
  bool energy_in_mfcc = false;
  LogCurve energy_log;
  bool wants_maxima = false;

  RowSizes sizes() const { return {0, 0, 3 * int64_t{framing.n_fft}}; }

  bool wants(SpectralFeature feature) const { return row_floats[feature] > 0; }

  // Whether the feature is wanted, or a later one that is computed from it.
  bool reaches(SpectralFeature feature) const {
    for (int later = feature; later <= kMfcc; ++later) {
      if (row_floats[later] > 0) return true;
    }
    return false;
  }
};

// Log-mel rows to MFCCs, over a floor that lies a fixed depth under their clip's maximum. That is a
// run's second view.
struct FloorPlan {
  int band_count = 0;
  float depth = 0;  // in the units of the log-mel values
  std::vector<float> dct;

  RowSizes sizes() const { return {std::ssize(dct) / band_count}; }
};

// Frames without a window, to the magnitudes of their bins' sums under complex kernels. A run's
// input is framing.extent(row_count) samples.
struct ConstantQPlan {
  Framing framing;
  std::vector<MelBand> kernels;
  std::vector<Bin> weights;

  RowSizes sizes() const { return {std::ssize(kernels), 0, 3 * int64_t{framing.n_fft}}; }
};

// Rows of complex bins to the sum of their windowed inverse FFTs, at framing.sums_offset(). The
// carry is the sums that later frames will add to. Frames are added oldest first, so the way that
// they are cut into runs changes no bit.
struct OverlapAddPlan {
  Framing framing;            // only its sizes count
  std::vector<float> window;  // includes the inverse FFT's 1 / n_fft
  int fft_offset = 0;         // the output under window sample 0; later ones follow, modulo n_fft

  RowSizes sizes() const { return {framing.hop, framing.overlap(), 3 * int64_t{framing.n_fft}}; }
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
  int64_t scratch_floats() const { return 4 * int64_t{n_fft} + 2 * int64_t{frame_points}; }
};

// Samples to rows of band samples. A run's input is (row_count - 1) * hop + n_fft samples, and its
// settings are a BandFilter for each band.
struct BandAnalysisPlan : BandPlan {
  RowSizes sizes() const { return {2 * int64_t{row_points}, 0, scratch_floats(), false}; }
};

// Rows of band samples to `hop` samples a row. A run's input is row_count + n_fft / hop - 1 rows.
struct BandSynthesisPlan : BandPlan {
  std::vector<BandFilter> filters;

  RowSizes sizes() const { return {int64_t{hop} * sample_floats(), 0, scratch_floats(), false}; }
};

// Overlap-save: each frame of n_fft samples, a power of two, gives its last `hop`. A run's input is
// its filter's bins up to n_fft / 2, over n_fft, and then (row_count - 1) * hop + n_fft samples.
struct ConvolutionPlan {
  int n_fft = 0;
  int hop = 0;

  SPECTRAIL_HOST_DEVICE int response_floats() const { return n_fft + 2; }
  RowSizes sizes() const { return {hop, 0, 3 * int64_t{n_fft}, false}; }
};

// Overlap-save between two rates: a block's spectrum is filtered, and inverted at another size. A
// run's input is (row_count - 1) * input_hop + input_size samples.
struct ResamplePlan {
  int input_size;
  int output_size;
  int input_hop;
  int output_hop;          // the samples that are kept, from the inverse's start
  std::vector<Bin> gains;  // of the bins that both sizes have

  RowSizes sizes() const { return {output_hop, 0, 3 * (int64_t{input_size} + output_size)}; }
};

// Target levels to signals that come close to them, at framing.sums_offset(). A run's input is a
// signal to start from; for each of its samples, 1 / (n_fft sum(w^2)), or 0 outside the clip; and
// its rows of targets. Its settings are a ClipPlace.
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
  RowSizes sizes() const {
    return {framing.hop, framing.overlap(), 3 * int64_t{framing.n_fft} + 2 * int64_t{framing.hop}};
  }
};

}  // namespace spectrail
