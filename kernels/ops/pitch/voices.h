#pragma once

#include "kernels/ops/flow/outlets.h"

namespace spectrail {

struct VoiceSpec {
  int max_count = option::pitch::kMaxVoices.default_value;
  double min_hz = option::pitch::kF0MinHz.default_value;
  double max_hz = 2000;
};

void validate(const VoiceSpec& spec);

// "multi-f0": each frame's fundamentals in Hz, rising, and then zeros.
Outlet find_voices(Flow& flow, const VoiceSpec& spec, const FrameGrid& grid, int sample_rate_hz);

}  // namespace spectrail
