// Frames that lie unevenly. After its carry, a run's input has a cue for each row, and then the
// reels of samples that the cues point into.
#pragma once

#include <cstdint>

#include "kernels/formulas/host_device.h"

namespace spectrail {

template <class Floats>
class Cue {
 public:
  SPECTRAIL_HOST_DEVICE Cue(Floats input, int64_t run_offset, int64_t carry, int reel_count,
                            int64_t row)
      : input_(input), run_offset_(run_offset), at_(run_offset + carry + row * width(reel_count)) {}

  SPECTRAIL_HOST_DEVICE static int64_t width(int reel_count) { return 3 + 3 * int64_t{reel_count}; }

  // In samples, from the frame before.
  SPECTRAIL_HOST_DEVICE float advance() const { return input_[at_]; }
  // 1 around an onset, or else 0.
  SPECTRAIL_HOST_DEVICE float attack() const { return input_[at_ + 1]; }
  // The frame's number, modulo 2^24.
  SPECTRAIL_HOST_DEVICE uint64_t key() const { return static_cast<uint64_t>(input_[at_ + 2]); }

  // The frame's centre lies fraction() of a reel's sample after this place in the input.
  SPECTRAIL_HOST_DEVICE int64_t centre(int reel, int64_t channel) const {
    const int64_t at = at_ + width(reel);
    return run_offset_ + static_cast<int64_t>(input_[at]) +
           channel * static_cast<int64_t>(input_[at + 1]);
  }
  SPECTRAIL_HOST_DEVICE float fraction(int reel) const { return input_[at_ + width(reel) + 2]; }

 private:
  Floats input_;
  int64_t run_offset_;
  int64_t at_;
};

}  // namespace spectrail
