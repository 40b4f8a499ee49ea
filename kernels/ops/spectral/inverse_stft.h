#pragma once

#include "kernels/ops/spectral/resynthesis.h"

namespace spectrail {

// From each channel's rows of an STFT, sum(f y) / sum(f w), for each frame's inverse FFT y and the
// synthesis window f of the model's method. A sample where that denominator vanishes is zero, and
// is listed in the report.
Sound invert_stft(Flow& flow, const Sound& frames, const StftModel& model,
                  const SoundLength& length);

// From two-sided rows to those of their real part and, for a complex signal, of the imaginary one.
Sound to_one_side(Flow& flow, const Sound& frames, const StftModel& model);

}  // namespace spectrail
