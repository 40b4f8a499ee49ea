#pragma once

#include <memory>

#include "kernels/ops/operation.h"
#include "kernels/ops/pitch/pitch.h"
#include "kernels/ops/results.h"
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

// Samples in; the arrays of a SinesModel out. The results must outlive the operation.
std::unique_ptr<Operation> make_sines_operation(const SinesRequest& request, Channels channels,
                                                Results& results);

}  // namespace spectrail
