// Time stretching and pitch shifting. A shift is a stretch by its factor, and then resampling.
#pragma once

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/stretch/spec.h"

namespace spectrail {

Sound stretch(Flows& flows, const StretchSpec& spec, int sample_rate_hz);

// As render_model(), for a model with tracks. The spec's method is not used.
Sound stretch_model(Flow& flow, const StretchSpec& spec, const SinesModel& model);

}  // namespace spectrail
