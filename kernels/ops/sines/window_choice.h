#pragma once

#include <array>

#include "kernels/ops/flow/flow.h"

namespace spectrail {

// The lengths that a window takes as it follows the signal: about 23, 46 and 93 ms.
using WindowLengths = std::array<int, 3>;
WindowLengths usual_window_lengths(int sample_rate_hz);

// The index of the length under which the spectrum is sparsest, for each of the grid's frames.
RingBuffer& choose_windows(Flow& flow, const FrameGrid& grid, const WindowLengths& lengths);

}  // namespace spectrail
