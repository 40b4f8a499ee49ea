// What a caller asks of a nonuniform filter bank.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "kernels/support/options.h"

namespace spectrail {

enum class BandMode {
  kDecimated,  // each band and its transitions inside a power-of-two inverse FFT
  kFullRate,
  kCritical,  // a rectangular partition of the bins of blocks that do not overlap
};

enum class BandWindow { kChebyshev, kKaiser, kBlackmanHarris, kOptimal };

// The bank at one moment. From each keyframe to the next, the two banks cross-fade.
struct BandKeyframe {
  double time_s = 0;
  std::vector<double> edges_hz;  // if empty, as before
  std::vector<double> gains_db;  // one for each band; if empty, as before

  bool operator==(const BandKeyframe&) const = default;
};

struct BandSpec {
  // One of these three, or edges in the first keyframe. With none, third octaves.
  std::string layout;
  std::vector<double> edges_hz;
  std::vector<std::vector<float>> shapes;  // each from 0 Hz to the top of the spectrum

  std::optional<double> min_hz;
  std::optional<double> max_hz;
  std::optional<int> band_count;  // on the Bark, ERB or mel scale

  BandMode mode = BandMode::kDecimated;
  bool complex_input = false;  // the spectrum then runs up to the sample rate
  std::optional<int> n_fft;
  std::optional<int> filter_length;
  BandWindow window = BandWindow::kChebyshev;
  std::optional<double> attenuation_db;
  bool zero_stop_bands = false;  // drop what lies outside a band's inverse FFT, not alias it

  std::vector<BandKeyframe> keyframes;

  std::optional<double> oversampling;
  std::optional<double> transition_hz;  // in place of filter_length

  bool operator==(const BandSpec&) const = default;
};

// Throws Error for what no sample rate could make right.
void validate(const BandSpec& spec);

inline constexpr int kMaxBands = option::band::kBandCount.max + 2;  // with the residual ones
inline constexpr int kMaxBandFftSize = option::band::kNFft.max;
inline constexpr int kMinBandFftSize = 64;
inline constexpr int kMinCriticalFftSize = option::band::kNFft.min;

}  // namespace spectrail
