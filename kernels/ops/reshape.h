// One sound's spectral envelope on another: cross-synthesis, and formants that stay or move.
#pragma once

#include <optional>

#include "kernels/ops/envelopes.h"
#include "kernels/ops/flow/flow.h"

namespace spectrail {

struct CrossSpec {
  EnvelopeChoice envelope;
  std::optional<int> window_length;  // it is rounded to a size that transforms fast
  bool flattens = true;              // the carrier, by its own envelope
  double depth = option::cross::kDepth.default_value;
};

// Throws Error for what no audio could make right.
void validate(const CrossSpec& spec);

// Each frequency gets the level that the sound's envelope has at `scale` times it.
RingBuffer& scale_envelope(Flow& flow, RingBuffer& sound, const EnvelopeChoice& envelope,
                           double scale, int sample_rate_hz);

// The flows have the carrier's channels, and then the modulator.
Sound cross(Flows& flows, CrossSpec spec, int sample_rate_hz);

}  // namespace spectrail
