#pragma once

#include <memory>
#include <vector>

#include "server/audio/decode/decoder.h"

namespace spectrail::audio {

// What a dataset says that its sound is, where the file holds more channels or another rate.
struct Remix {
  std::vector<int> channels;  // if empty, all
  bool mixes_down = false;    // those channels
  int sample_rate_hz = 0;     // if 0, the file's

  bool operator==(const Remix&) const = default;
};

// It cannot skip. Throws Error if a channel is missing.
std::unique_ptr<Decoder> open_remixed(std::unique_ptr<Decoder> decoder, const Remix& remix);

}  // namespace spectrail::audio
