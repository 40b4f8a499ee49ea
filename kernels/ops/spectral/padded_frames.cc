#include "kernels/ops/spectral/padded_frames.h"

#include <algorithm>

#include "kernels/formulas/maps/all.h"

namespace spectrail {

Tap padded_frames(Flow& flow, const Framing& framing, float preemphasis) {
  if (!is_mirrored(framing.padding) && preemphasis == 0)
    return FrameGrid{framing}.frames(flow.input, framing.window_length);
  const int64_t first = framing.window_start(0);
  const Count count{&flow.input, [=, &samples = flow.input](int64_t size) {
                      const int64_t frames = samples.is_closed()
                                                 ? framing.frame_count(size)
                                                 : framing.settled_frame_count(size);
                      return frames > 0 ? framing.extent(frames) : 0;
                    }};
  // The mirror images of both ends reach this far.
  const int64_t least_end = is_mirrored(framing.padding) ? 1 - first : 0;
  const Tap near{&flow.input, 0,
                 [=](int64_t n) { return first + n - framing.total_pad_length() - 3; },
                 [=](int64_t n) { return std::max(first + n + 1, least_end); }};
  return columns_of(flow.map(count, {near}, 1, maps::Pad{framing.padding, first, preemphasis}),
                    framing.hop, 0, framing.window_length);
}

}  // namespace spectrail
