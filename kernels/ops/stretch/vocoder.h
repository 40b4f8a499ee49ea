#pragma once

#include <optional>

#include "kernels/formulas/vocoder.h"
#include "kernels/ops/stretch/frame_positions.h"

namespace spectrail {

struct VocoderSpec {
  Phasing phasing;
  std::optional<int> window_length;  // it is rounded to a size that transforms fast
  int layer_count = 1;               // more need locked phases, and no window_length

  bool operator==(const VocoderSpec&) const = default;

  // Of the shortest window.
  int size(int sample_rate_hz) const;
};

Sound vocode(Flow& flow, const Sound& sound, const VocoderSpec& spec, const Timeline& timeline);

}  // namespace spectrail
