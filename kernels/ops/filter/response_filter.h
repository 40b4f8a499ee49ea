#pragma once

#include <memory>
#include <vector>

#include "kernels/design/response.h"
#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"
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

// Samples in; the filtered "waveform" out. The results must outlive the operation.
std::unique_ptr<Operation> make_filter_operation(const FilterSpec& spec, int sample_rate_hz,
                                                 Channels channels, Results& results);

}  // namespace spectrail
