#pragma once

#include <memory>

#include "kernels/ops/results.h"
#include "kernels/ops/spectral/resynthesis.h"

namespace spectrail {

// Rows of an STFT in; the "waveform" sum(f y) / sum(f w) out, for each frame's inverse FFT y and
// the synthesis window f of the model's method. A sample where that denominator vanishes is zero,
// and is listed in the report. The results must outlive the operation.
std::unique_ptr<Resynthesis> make_inverse_stft_operation(const StftModel& model, Results& results);

}  // namespace spectrail
