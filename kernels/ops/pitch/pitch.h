#pragma once

#include <optional>

#include "kernels/ops/flow/flow.h"

namespace spectrail {

enum class PitchMethod {
  kSalience,   // a cosine comb on the whitened spectrum, smoothed by fixed-lag Viterbi
  kHistogram,  // of the spacings of each frame's peaks
};

struct PitchSpec {
  PitchMethod method = PitchMethod::kSalience;
  double min_hz = option::pitch::kF0MinHz.default_value;
  double max_hz = option::pitch::kF0MaxHz.default_value;
  std::optional<double> voicing_threshold;
};

void validate(const PitchSpec& spec);

inline constexpr int kPitchFloats = 2;

// For each frame, f0 in Hz, or 0 where it is unvoiced, and a confidence from 0 to 1.
RingBuffer& track_pitch(Flow& flow, const PitchSpec& spec, const FrameGrid& grid,
                        int sample_rate_hz);

// The two methods of track_pitch().
RingBuffer& track_salience(Flow& flow, const PitchSpec& spec, const FrameGrid& grid,
                           int sample_rate_hz);
RingBuffer& track_spacings(Flow& flow, const PitchSpec& spec, const FrameGrid& grid,
                           int sample_rate_hz);

}  // namespace spectrail
