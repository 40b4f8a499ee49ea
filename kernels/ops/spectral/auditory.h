// Spectrograms that, like the ear, resolve frequency at the bottom and time at the top.
#pragma once

#include "kernels/ops/flow/outlets.h"

namespace spectrail {

// "gammatone": the mel bands' options, with the ear's filters in place of triangles.
Outlet weigh_by_gammatones(Flow& flow, SpectralParams params);

// "multires-spectrogram": from each octave to the next, the window and the FFT are halved.
Outlet analyze_octaves(Flow& flow, const SpectralParams& params, int resolution_count);

// "loudness-spectrogram": the sones in each gammatone band.
Outlet measure_specific_loudness(Flow& flow, const SpectralParams& params);

}  // namespace spectrail
