// What a caller asks of peaks, tracks, noise and transients.
#pragma once

#include <optional>

#include "kernels/design/window.h"
#include "kernels/ops/sines/model.h"

namespace spectrail {

enum class PartialWindows { kAdaptive, kOctaves, kPitch };

struct PartialSpec {
  int max_count = option::partial::kMaxPartials.default_value;
  double threshold_db = option::partial::kThresholdDb.default_value;
  double min_hz = 0;
  std::optional<double> max_hz;
  std::optional<WindowSpec> window;
  std::optional<int> window_length;  // if unset, it follows the signal
  std::optional<int> n_fft;
  double preemphasis = 0;
  bool reject_masked = false;
  bool chirp = false;

  std::optional<double> jump_hz;
  std::optional<double> jump_ratio;
  double max_gap_s = option::partial::kMaxGapS.default_value;
  std::optional<double> min_length_s;
  bool harmonic = false;

  NoiseShape noise_shape = NoiseShape::kBark;
  std::optional<int> noise_point_count;
  double transient_threshold = option::partial::kTransientThreshold.default_value;
  double transient_length_s = option::partial::kTransientLengthS.default_value;
  bool keep_residual = false;

  PartialWindows windows = PartialWindows::kAdaptive;  // unless a length is given
  std::optional<double> transient_split_hz;
  bool compact = false;
  std::optional<double> compact_snr_db;
};

// Throws Error for what no sample rate could make right.
void validate(const PartialSpec& spec);

// About 3 ms.
int usual_partial_hop(int sample_rate_hz);

}  // namespace spectrail
