#pragma once

#include <functional>
#include <string_view>

#include "kernels/ops/channels.h"
#include "kernels/ops/flow/flow.h"
#include "kernels/ops/front_end/spec.h"

namespace spectrail {

// Takes a spectral feature's frames through a FrameSpec to the results.
class FrameWriter {
 public:
  // `source` is the sound before the ClipSpec.
  FrameWriter(const Flow& flow, Channels channels, const RingBuffer& source, const ClipSpec& clip,
              const Framing& framing, const FrameSpec& spec, SpoolFactory make_spool);

  // The silent samples that a clip must keep, so that its last frame stands for all later ones.
  static int64_t silence_needed(const Framing& framing, const FrameSpec& spec);

  // `frames` has `width` floats for each channel in turn, and may lack such later frames.
  void emit(std::string_view feature, RingBuffer& frames, int64_t width);

 private:
  RingBuffer& add_values(std::string_view feature, RingBuffer& frames, int64_t width);
  RingBuffer& add_stack(RingBuffer& frames, int64_t width);
  const Statistics* statistics_of(std::string_view feature, int64_t width) const;
  RingBuffer& standardize(RingBuffer& rows, int64_t width, const Statistics& statistics);

  Flow flow_;
  Channels channels_;
  const FrameSpec* spec_;
  std::function<Lengths()> lengths_;  // so far
  bool pads_samples_;
  SpoolFactory make_spool_;
};

}  // namespace spectrail
