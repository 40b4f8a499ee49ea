#pragma once

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/sines/spec.h"

namespace spectrail {

// From rows of peaks to rows of partials, laid out as PartialField says. With `pitch`, slot s holds
// harmonic s + 1.
RingBuffer& link_tracks(Flow& flow, const PartialSpec& spec, const SinesModel& model,
                        RingBuffer& peaks, RingBuffer* pitch);

}  // namespace spectrail
