#pragma once

#include "kernels/ops/flow/flow.h"

namespace spectrail {

// Sample n of the result is the sound at n * step, with no delay. Frequencies up to `pass` are
// kept, and those from `stop` on lie 90 dB down. Both are in cycles a sample of the input.
RingBuffer& resample(Flow& flow, RingBuffer& samples, double step, double pass, double stop);

}  // namespace spectrail
