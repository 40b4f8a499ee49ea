#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "kernels/design/band_layout.h"
#include "kernels/ops/channels.h"

namespace spectrail {

// All that it takes to turn a bank's channel signals back into sound.
struct BandsModel {
  BandLayout layout;
  Channels channels;                    // a complex signal is one
  std::optional<int64_t> sample_count;  // if unknown, as many as the channel signals reach
};

// The array that holds a band's channel signal.
inline std::string band_array_name(size_t band) {
  return "band_" + std::to_string(band);
}

}  // namespace spectrail
