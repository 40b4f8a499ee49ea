#pragma once

#include <memory>
#include <optional>

#include "server/audio/decode/decoder.h"

namespace spectrail::audio {

// Both times are rounded to the nearest sample.
struct Segment {
  double offset_s = 0;
  std::optional<double> duration_s;  // if unset, to the end
  bool may_be_shorter = false;       // than its duration, without a warning
  // For a place that is counted in samples. The first adds to the offset.
  int64_t first_sample = 0;
  std::optional<int64_t> sample_count;
};

// Just that slice of the whole. Its seek() always arrives at the very sample. Reading throws Error
// if it holds no sound.
std::unique_ptr<Decoder> open_excerpt(std::unique_ptr<Decoder> whole, const Segment& segment);

// Whether an excerpt has this sample. It moves there to see.
bool reaches(Decoder& excerpt, int64_t sample);

}  // namespace spectrail::audio
