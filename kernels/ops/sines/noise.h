// A model's noise: for each frame, the root mean square in each band.
#pragma once

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/sines/spec.h"

namespace spectrail {

// The edges or the points.
std::vector<double> noise_frequencies_hz(const PartialSpec& spec, const SinesModel& model);

// The noise that makes `sines` up to `whole`, whose difference is `residual`.
RingBuffer& measure_noise(Flow& flow, const SinesModel& model, RingBuffer& whole, RingBuffer& sines,
                          RingBuffer& residual);

// The hop of samples after each frame, as `sines` has it. Together they have the sum of their
// powers.
Tap render_noise(Flow& flow, const SinesModel& model, const Count& frames, const Tap& levels,
                 const Tap& sines, int channel);

}  // namespace spectrail
