// Frames that lie unevenly. After its carry, a run's input has a position for each row, and then
// the sources of samples that the positions point into.
#pragma once

#include <cstdint>

#include "kernels/formulas/host_device.h"

namespace spectrail {

template <class Floats>
class FramePosition {
 public:
  SPECTRAIL_HOST_DEVICE FramePosition(Floats input, int64_t run_offset, int64_t carry,
                                      int source_count, int64_t row)
      : input_(input),
        run_offset_(run_offset),
        at_(run_offset + carry + row * width(source_count)) {}

  SPECTRAIL_HOST_DEVICE static int64_t width(int source_count) {
    return 3 + 3 * int64_t{source_count};
  }

  // In samples, from the frame before.
  SPECTRAIL_HOST_DEVICE float advance() const { return input_[at_]; }
  // 1 around an onset, or else 0.
  SPECTRAIL_HOST_DEVICE float attack() const { return input_[at_ + 1]; }
  // The frame's number, modulo 2^24.
  SPECTRAIL_HOST_DEVICE uint64_t key() const { return static_cast<uint64_t>(input_[at_ + 2]); }

  // The frame's centre lies fraction() of a source's sample after this place in the input.
  SPECTRAIL_HOST_DEVICE int64_t centre(int source, int64_t channel) const {
    const int64_t at = at_ + width(source);
    return run_offset_ + static_cast<int64_t>(input_[at]) +
           channel * static_cast<int64_t>(input_[at + 1]);
  }
  SPECTRAIL_HOST_DEVICE float fraction(int source) const { return input_[at_ + width(source) + 2]; }

 private:
  Floats input_;
  int64_t run_offset_;
  int64_t at_;
};

}  // namespace spectrail
