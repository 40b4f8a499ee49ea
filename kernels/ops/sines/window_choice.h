#pragma once

#include <array>
#include <vector>

#include "kernels/ops/flow/flow.h"

namespace spectrail {

// The lengths that a window takes as it follows the signal: about 23, 46 and 93 ms.
using WindowLengths = std::array<int, 3>;
WindowLengths usual_window_lengths(int sample_rate_hz);

// The index of the length under which the spectrum is sparsest, for each of the grid's frames.
RingBuffer& choose_windows(Flow& flow, const FrameGrid& grid, const WindowLengths& lengths);

// Or of the shortest that parts the harmonics of each row's f0.
RingBuffer& fit_windows(Flow& flow, RingBuffer& pitch, const WindowLengths& lengths,
                        int sample_rate_hz);

// A window for each octave, but one for all of the bass and one for all of the treble.
struct OctaveWindow {
  int length;
  double low_hz;
  double high_hz;
};
std::vector<OctaveWindow> octave_windows(int sample_rate_hz);

}  // namespace spectrail
