#pragma once

#include <memory>
#include <optional>

#include "server/audio/decoder.h"

namespace spectrail::audio {

// Both times are rounded to the nearest sample.
struct Segment {
  double offset_s = 0;
  std::optional<double> duration_s;  // if unset, to the end
  bool may_be_shorter = false;       // than its duration, without a warning
};

// Decodes only the segment, as open_decoder() would the whole. Throws Error if it holds no sound.
std::unique_ptr<Decoder> open_excerpt(const Spool& file, const Segment& segment);

}  // namespace spectrail::audio
