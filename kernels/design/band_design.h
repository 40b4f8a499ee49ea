// From a spec to bands of FFT bins, after Smith, "Audio FFT Filter Banks".
#pragma once

#include <vector>

#include "kernels/design/band_layout.h"
#include "kernels/design/window.h"

namespace spectrail {

// The bank at one keyframe.
struct Partition {
  std::vector<BinRange> passes;
  std::vector<double> gains;  // with the mirror factors
};

struct BandDesign {
  BandLayout layout;
  // Whose product with a band's ideal impulse response is its filter.
  WindowSpec window;
  int filter_length = 0;
  std::vector<double> mirror_factors;  // 2 for a band that stands for its mirror image too, or 1
  std::vector<Partition> partitions;   // one for each keyframe, and at least one
  std::vector<std::vector<double>> shapes;  // the caller's, at each of the n_fft bins
};

// Throws Error for a layout that cannot be met, with the FFT size that would meet it.
BandDesign design_bands(const BandSpec& spec, int sample_rate_hz);

// The same bank under the Chebyshev window whose main lobe just fills a transition.
BandDesign by_window_method(BandDesign design);

}  // namespace spectrail
