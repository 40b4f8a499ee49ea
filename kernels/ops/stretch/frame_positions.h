// Where each frame of the output reads the input, and the stages whose frames lie there.
#pragma once

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/stretch/time_map.h"

namespace spectrail {

// A buffer of maps::Onset.
struct Onsets {
  RingBuffer* rows = nullptr;
  int hop = 0;  // row i has the time i * hop
  // In samples.
  int64_t most_lead = 0;
  int64_t most_hold = 0;
};

struct Timeline {
  TimeMap map;
  Count length;  // of the input, in samples
  int sample_rate_hz;
  Onsets onsets;
};

// A frame needs the samples from `back` before its centre to just short of `ahead` after it.
struct FrameSource {
  Sound sound;
  int64_t back;
  int64_t ahead;
  int octaves = 0;  // it keeps one sample of 2^octaves
};

// A Position for each hop of the output, from sample 0 to the first hop past the end. The host
// never sees them, but knows how far each may lie from the time map.
struct Positions {
  Positions(Flow& flow, const Timeline& timeline, int own_hop);

  // What a frame, and so many later ones, may read of a buffer. For a centre in input samples, that
  // is from begin(centre) to just short of end(centre). Neither may fall as the centre rises.
  using Edge = std::function<int64_t(int64_t centre)>;
  Tap around(RingBuffer& buffer, Edge begin, Edge end, int64_t later_frames = 0) const;
  // The same for each channel of a source.
  void add_taps(const FrameSource& source, std::vector<Tap>& taps) const;

  TimeMap map;
  int64_t hop;
  int64_t slack = 1;
  RingBuffer* rows;
};

// For a stage that reads as FramePosition says, and gives each channel's hop before a frame's
// centre.
Sound compute_at(Flow& flow, const Positions& positions, const std::vector<FrameSource>& sources,
                 SharedStage stage);

}  // namespace spectrail
