#pragma once

#include "kernels/ops/sines/model.h"
#include "kernels/ops/stretch/frame_positions.h"

namespace spectrail {

// The sound of a model with tracks, from each channel's blocks. Partials and noise envelopes are
// stretched, and transients are moved. A residual is stretched as the noise that it is taken to be.
Sound render_stretched(Flow& flow, const SinesModel& model, const Sound& blocks, Timeline timeline);

}  // namespace spectrail
