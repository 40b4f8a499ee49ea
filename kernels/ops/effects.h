// The table of effects: what turns sound into other sound.
#pragma once

#include <memory>
#include <variant>

#include "kernels/design/band_spec.h"
#include "kernels/ops/filter/response_filter.h"
#include "kernels/ops/reshape.h"
#include "kernels/ops/spectral/griffin_lim.h"
#include "kernels/ops/stretch/spec.h"

namespace spectrail {

// Keeps only a feature of the sound, and rebuilds the sound from that.
struct RebuildSpec {
  SpectralSpec spectral;
  GriffinLimSpec griffin_lim;
};

// A BandSpec stands for the sum of its full-rate bands, with their gains. A CrossSpec takes one
// channel more than it gives: the modulator.
using Effect = std::variant<FilterSpec, BandSpec, RebuildSpec, StretchSpec, CrossSpec>;

// Throws Error for what no audio could make right.
void check(const Effect& effect);

// Emits a "waveform".
void emit_effect(Flows& flows, Channels channels, const Effect& effect, int sample_rate_hz);

// The same from interleaved samples. The results must outlive the operation.
std::unique_ptr<Operation> make_effect_operation(const Effect& effect, int sample_rate_hz,
                                                 Channels channels, Results& results);

}  // namespace spectrail
