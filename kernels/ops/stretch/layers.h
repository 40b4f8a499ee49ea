// The vocoder's windows of several lengths, and which of them each band takes.
#pragma once

#include <array>

#include "kernels/formulas/vocoder.h"
#include "kernels/ops/stretch/frame_positions.h"

namespace spectrail {

inline constexpr std::array<double, kVocoderBands - 1> kVocoderEdgesHz{300, 700, 1500, 4000};

// From an edge to where one band is alone.
double ramp_hz(int edge);

struct Layers {
  int count;
  int shortest;  // window, in samples
  int sample_rate_hz;

  bool operator==(const Layers&) const = default;

  // A layer's window over the shortest.
  static int fineness(int l);
  // Of what a layer uses, in cycles a sample.
  double top_frequency(int l) const;
  // Its source keeps one sample of 2^octaves.
  int octaves(int l) const;
  // Of its window, in samples of its source.
  int size(int l) const { return shortest * fineness(l) >> octaves(l); }

  std::vector<FrameSource> decimate(Flow& flow, const Sound& sound) const;
  // The same positions, with each band's layer.
  Positions choose(Flow& flow, Positions positions, const std::vector<FrameSource>& sources) const;
};

}  // namespace spectrail
