// What the flows that turn frames into sound have in common.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "kernels/formulas/maps/spectral.h"
#include "kernels/ops/flow/flow.h"

namespace spectrail {

// The length of the sound that one channel's frames stand for.
class SoundLength {
 public:
  // Of frames that are the flow's input, in all their channels. It will throw Error if their count
  // disagrees with a length that is given.
  static SoundLength of_input(Flow& flow, const Framing& framing, int64_t frame_floats,
                              std::optional<int64_t> given);
  // Of frames that are made from these samples.
  static SoundLength of_samples(const RingBuffer& samples, const Framing& framing);

  // Unknown until the end, unless it was given.
  std::optional<int64_t> known() const;
  // What this many frames show of it.
  int64_t at_least(int64_t frame_count) const {
    return known().value_or(framing_.shortest_signal(frame_count));
  }

 private:
  SoundLength(const Framing& framing, const RingBuffer& source, int64_t frame_floats,
              std::optional<int64_t> given)
      : framing_(framing), source_(&source), frame_floats_(frame_floats), given_(given) {}

  Framing framing_;
  const RingBuffer* source_;
  int64_t frame_floats_;  // of the source, or 0 if it has samples
  std::optional<int64_t> given_;
};

// The table of maps::OverlapWeights.
struct WindowSums {
  WindowSums(std::vector<double> window, int hop);

  double peak = 0;  // of one window
  maps::OverlapWeights weights;
  Table table;
};

Table roots_of_unity(int count);

// As maps::Heterodyne says.
RingBuffer& heterodyne(Flow& flow, RingBuffer& frames, const Framing& framing, int sign,
                       const Table& roots);

}  // namespace spectrail
