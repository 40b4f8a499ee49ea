#pragma once

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/sines/spec.h"

namespace spectrail {

// From rows of peaks to rows of partials, laid out as PartialField says. With `pitch`, slot s holds
// harmonic s + 1.
Tape& link_tracks(Flow& flow, const PartialSpec& spec, const SinesModel& model, Tape& peaks,
                  Tape* pitch);

}  // namespace spectrail
