#pragma once

#include "kernels/ops/flow/flow.h"

namespace spectrail {

// One value for each frame, from 0 to 1: how much of the spectrum leaps within half a hop of the
// frame's centre, over all that came just before.
RingBuffer& measure_transientness(Flow& flow, const FrameGrid& grid, int sample_rate_hz);

}  // namespace spectrail
