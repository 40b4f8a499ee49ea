#pragma once

#include "kernels/ops/flow/flow.h"

namespace spectrail {

// The samples under each frame's window, with the framing's padding, after a pre-emphasis.
Tap padded_frames(Flow& flow, const Framing& framing, float preemphasis = 0);

}  // namespace spectrail
