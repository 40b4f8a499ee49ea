#pragma once

#include "kernels/ops/flow/flow.h"

namespace spectrail {

// For each row of period candidates of the flow's input: each one's log odds of being the pitch,
// against an unvoiced frame. It looks 0.1 s ahead.
RingBuffer& score_candidates(Flow& flow, RingBuffer& candidates, const FrameGrid& grid,
                             int sample_rate_hz);

}  // namespace spectrail
