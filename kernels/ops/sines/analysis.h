#pragma once

#include "kernels/ops/pitch/pitch.h"
#include "kernels/ops/sines/spec.h"

namespace spectrail {

struct SinesRequest {
  SinesKind kind;
  PartialSpec spec;
  PitchSpec pitch;  // for harmonic tracks
  int sample_rate_hz;
  int hop;
};

SinesModel describe(const SinesRequest& request, Channels channels);

// The flow's input as the blocks that synthesis takes. Noise that the model does not render is
// left at zero.
RingBuffer& analyze_into_blocks(Flow& flow, const SinesRequest& request, const SinesModel& model);

// The arrays of a SinesModel.
void emit_sines(Flows& flows, Channels channels, const SinesRequest& request);

}  // namespace spectrail
