// Stages whose frames lie wherever a buffer of positions puts them.
#pragma once

#include <vector>

#include "kernels/ops/flow/flow.h"

namespace spectrail {

// A row of a buffer of positions. A frame lies `advance` whole samples after the one before, or
// after sample 0, and then `fraction` of one more.
enum PositionField : uint8_t { kAdvance, kAttack, kFraction, kPositionFields };

// The channels of one sound, all equally long.
using Sound = std::vector<RingBuffer*>;

// A frame needs the samples from `back` before its centre to just short of `ahead` after it.
struct FrameSource {
  Sound sound;
  int64_t back;
  int64_t ahead;
  int decimation = 1;
};

// A row for each position, from input that is laid out as FramePosition reads it.
RingBuffer& gather_frames(Flow& flow, RingBuffer& positions, std::vector<FrameSource> sources,
                          SharedStage stage);

// From rows that hold each channel's hop before a frame's centre.
Sound split_hops(Flow& flow, RingBuffer& rows, int64_t channel_count, int64_t hop);

}  // namespace spectrail
