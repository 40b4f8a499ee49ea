// How well a window suits a hop and an FFT size. The measures are those of Smith, "Spectral Audio
// Signal Processing", in the chapter on filter-bank summation.
#pragma once

#include <string>
#include <vector>

#include "kernels/design/window.h"

namespace spectrail {

// Of the window for overlap-add, or of its square for weighted overlap-add.
struct OverlapReport {
  // Of the sum of its copies, a hop apart.
  double mean = 0;
  double min = 0;
  double max = 0;
  double ripple = 0;  // (max - min) / mean
  // The mean, less and plus the transform's magnitudes at the frame rate's harmonics.
  double poisson_min = 0;
  double poisson_max = 0;

  double first_null_bins = 0;  // in cycles per window length
  double side_lobe_db = 0;
  double alias_db = 0;  // the transform's peak beyond half the frame rate

  int exact_hop = 0;       // the largest with a constant sum
  int alias_safe_hop = 0;  // the largest that keeps the main lobe under half the frame rate
};

struct WindowReport {
  OverlapReport overlap_add;
  OverlapReport weighted_overlap_add;
  // The largest sample that lies a multiple of n_fft from the centre, over the centre's.
  double nyquist_error = 0;
  bool is_nyquist = false;
};

WindowReport report_on_window(const WindowSpec& spec, int length, int n_fft, int hop);

// Empty if the hop is safe.
std::vector<std::string> warn_of_hop(const WindowReport& report, int hop, bool weighted);

}  // namespace spectrail
