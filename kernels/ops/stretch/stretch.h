// Time stretching and pitch shifting. A shift is a stretch by its factor, and then resampling.
#pragma once

#include <memory>

#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"
#include "kernels/ops/stretch/spec.h"

namespace spectrail {

// Samples in; a "waveform" out. The results must outlive the operation.
std::unique_ptr<Operation> make_stretch_operation(const StretchSpec& spec, int sample_rate_hz,
                                                  Channels channels, Results& results);

// As make_sines_synthesis_operation(), for a model with tracks. The spec's method is not used.
std::unique_ptr<Operation> make_stretch_operation(const StretchSpec& spec, const SinesModel& model,
                                                  Results& results);

}  // namespace spectrail
