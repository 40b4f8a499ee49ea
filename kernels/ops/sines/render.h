#pragma once

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/sines/model.h"

namespace spectrail {

// From rows of partials, laid out as PartialField says, to the hop of samples after each frame.
// Partials at or above half the sample rate are silent, and those at the ends go on steadily.
Tap render_partials(Flow& flow, const SinesModel& model, RingBuffer& partials);

}  // namespace spectrail
