// Where each frame of the output reads the input. Around an onset time is rigid, and makes up for
// that on both sides; the onset itself lands where the time map says.
#pragma once

#include "kernels/ops/flow/gather.h"
#include "kernels/ops/stretch/time_map.h"

namespace spectrail {

// A row of a buffer of onsets. With a rigidity of 0 it has none, and with 1 time only moves there.
// The others are in samples: from the row's time to the onset, and from the onset to each end of
// what is rigid.
enum OnsetField : uint8_t { kRigidity, kOffset, kLead, kHold, kOnsetFields };
inline constexpr int kMaxOffsetRows = 3;

struct Timeline {
  TimeMap map;
  Count length;  // of the input, in samples
  int sample_rate_hz;
  RingBuffer* onsets = nullptr;
  int onset_hop = 0;  // row i has the time i * onset_hop
};

// A position for each hop of the output, from sample 0 to the first hop past the end.
RingBuffer& frame_positions(Flow& flow, const Timeline& timeline, int hop);

}  // namespace spectrail
