// The onsets around which a stretch keeps time rigid. All channels share them, and the nodes that
// read more than one go to the last flow.
#pragma once

#include "kernels/ops/flow/operation.h"
#include "kernels/ops/sines/model.h"
#include "kernels/ops/stretch/frame_positions.h"

namespace spectrail {

// In the flows' input, to the sample. Each is rigid for `margin` samples at least on both sides,
// and for as long as it dies away like a drum.
void find_onsets(Flows& flows, int margin, Timeline& timeline);

// In a model's blocks: rigid under a gate, and elsewhere by their transientness.
void find_onsets(Flow& flow, const SinesModel& model, const std::vector<RingBuffer*>& blocks,
                 Timeline& timeline);

}  // namespace spectrail
