// Stages whose frames lie wherever a tape of cues puts them.
#pragma once

#include <vector>

#include "kernels/ops/flow/flow.h"

namespace spectrail {

// A row of a tape of cues. A frame lies `advance` whole samples after the one before, or after
// sample 0, and then `fraction` of one more.
enum CueField : uint8_t { kAdvance, kAttack, kFraction, kCueFields };

// The channels of one sound, all equally long.
using Sound = std::vector<Tape*>;

// A frame needs the samples from `back` before its centre to just short of `ahead` after it.
struct Reel {
  Sound sound;
  int64_t back;
  int64_t ahead;
  int decimation = 1;
};

// A row for each cue, from input that is laid out as Cue reads it.
Tape& splice(Flow& flow, Tape& cues, std::vector<Reel> reels, SharedStage stage);

// From rows that hold each channel's hop before a frame's centre.
Sound split_hops(Flow& flow, Tape& rows, int64_t channel_count, int64_t hop);

}  // namespace spectrail
