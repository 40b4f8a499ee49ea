#pragma once

#include <vector>

#include "kernels/design/response.h"
#include "kernels/ops/flow/flow.h"
#include "kernels/ops/spectral/presets.h"

namespace spectrail {

enum class FilterMethod {
  kOverlapAdd,    // exact convolution; a curve becomes taps by the window method
  kSummation,     // the filter-bank sum at a hop of 1, which windows the impulse response
  kLeastSquares,  // the least-squares inverse of the STFT times the response
};

struct FilterSpec {
  std::vector<ResponseKeyframe> keyframes;  // all curves, or all taps
  FilterMethod method = FilterMethod::kOverlapAdd;
  int delay = 0;  // the tap at time 0
  bool keep_tail = false;
  SpectralSpec stft = SpectralSpec();

  // Throws Error for what no audio could make right.
  void check() const;
};

Sound filter(Flows& flows, const FilterSpec& spec, int sample_rate_hz);

}  // namespace spectrail
