// The onsets around which a stretch keeps time rigid. All channels share them.
#pragma once

#include "kernels/ops/sines/model.h"
#include "kernels/ops/stretch/frame_positions.h"

namespace spectrail {

// In the flows' input, to the sample. The start of a note is rigid for its margin on both sides. So
// is a hit, and for as long as it dies away like a drum.
Onsets find_onsets(Flows& flows, int hit_margin, int note_margin, int sample_rate_hz);

// In a model's blocks: rigid under a gate, and elsewhere by their transientness.
Onsets find_onsets(Flow& flow, const SinesModel& model, const Sound& blocks);

}  // namespace spectrail
