#pragma once

#include <optional>

#include "kernels/ops/stretch/frame_positions.h"

namespace spectrail {

struct SolaSpec {
  // A piece is two hops long. If its length is unset, that is about 23 ms.
  SolaSpec(std::optional<int> piece_length, int sample_rate_hz);

  // How far from its position a piece can read.
  int margin() const { return hop + reach; }

  int hop;
  int reach;
};

Sound splice_pieces(Flow& flow, const Sound& sound, const SolaSpec& spec, const Timeline& timeline);

}  // namespace spectrail
