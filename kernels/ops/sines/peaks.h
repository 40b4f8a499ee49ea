#pragma once

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/sines/spec.h"

namespace spectrail {

// A row of peaks for each frame, laid out as PeakField says. Windows that follow the pitch need
// its rows.
RingBuffer& find_peaks(Flow& flow, const PartialSpec& spec, PeakMeasure measure,
                       const FrameGrid& grid, int sample_rate_hz, RingBuffer* pitch = nullptr);

}  // namespace spectrail
