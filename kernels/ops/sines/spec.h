// What a caller asks of peaks, tracks, noise and transients.
#pragma once

#include <optional>

#include "kernels/design/window.h"
#include "kernels/ops/sines/model.h"

namespace spectrail {

struct PartialSpec {
  int max_count = 100;
  double threshold_db = -100;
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
  double max_gap_s = 0.01;
  std::optional<double> min_length_s;
  bool harmonic = false;

  NoiseShape noise_shape = NoiseShape::kBark;
  std::optional<int> noise_point_count;
  double transient_threshold = 0.5;
  double transient_length_s = 0.05;
  bool keep_residual = false;
};

// Throws Error for what no sample rate could make right.
void validate(const PartialSpec& spec);

// About 3 ms.
int usual_partial_hop(int sample_rate_hz);

}  // namespace spectrail
