// How a frame's peaks continue tracks. Every track is matched with the peak nearest to it, and
// every peak goes to its best match, so all can be done at once.
#pragma once

#include "kernels/formulas/elementary.h"
#include "kernels/support/options.h"

namespace spectrail {

inline constexpr int kMaxPartials = option::partial::kMaxPartials.max;
inline constexpr float kNoPeakHz = 1e30F;
inline constexpr int32_t kNoMatch = INT32_MAX;

// A track stays in one slot.
struct Track {
  float frequency_hz;
  float lives;  // the frames in which it may still find a peak; 0 for a free slot
};

struct LinkRule {
  int slot_count;
  float full_lives;  // one more than the frames of the longest gap
  float jump_hz;     // a track may move by this, and by jump_ratio times its frequency
  float jump_ratio;
  bool harmonic;  // slot s takes only harmonic s + 1 of the frame's f0

  SPECTRAIL_HOST_DEVICE float target_hz(int slot, Track track, float f0_hz) const {
    return harmonic ? static_cast<float>(slot + 1) * f0_hz : track.frequency_hz;
  }

  // The lower, the better: tracks that are in a gap come last, and otherwise the nearest first.
  SPECTRAIL_HOST_DEVICE int32_t match(int slot, Track track, float f0_hz, float peak_hz) const {
    const float reach_hz = harmonic ? 0.3F * f0_hz : jump_reach_hz(track);
    const float distance = fabsf(peak_hz - target_hz(slot, track, f0_hz)) / larger(reach_hz, 1e-6F);
    const int32_t rank = static_cast<int32_t>(smaller(distance, 1.0F) * 0x1p19F) |
                         (track.lives < full_lives ? 1 << 20 : 0);
    return distance < 1 && reach_hz > 0 ? rank * kMaxPartials + slot : kNoMatch;
  }

  // These give a slot's output: the peak's place from 1, negative if it starts a track, or 0.
  SPECTRAIL_HOST_DEVICE float continue_with(int peak, float peak_hz, Track& track) const {
    const bool jumps = harmonic && !(fabsf(peak_hz - track.frequency_hz) < jump_reach_hz(track));
    track = {peak_hz, full_lives};
    return static_cast<float>(jumps ? -peak - 1 : peak + 1);
  }
  SPECTRAIL_HOST_DEVICE float start_with(int peak, float peak_hz, Track& track) const {
    track = {peak_hz, full_lives};
    return static_cast<float>(-peak - 1);
  }
  SPECTRAIL_HOST_DEVICE static float miss(Track& track) {
    track.lives = larger(track.lives - 1, 0.0F);
    return 0;
  }

 private:
  SPECTRAIL_HOST_DEVICE float jump_reach_hz(Track track) const {
    return track.lives > 0 ? jump_hz + jump_ratio * track.frequency_hz : 0;
  }
};

}  // namespace spectrail
