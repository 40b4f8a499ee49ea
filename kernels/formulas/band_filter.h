// A channel filter's frequency response, and where a band's samples lie in a batch.
#pragma once

#include <cstdint>

#include "kernels/formulas/host_device.h"

namespace spectrail {

// A window-method filter is its ideal rectangle plus the same skirt at each edge: the window's
// transform, summed, less a step. So one table of n_fft values serves all bands of a bank, wherever
// their edges move. A band of any other shape has no rectangle, and its whole response as `rise`.
//
// Bins count modulo n_fft, a power of two.
struct BandFilter {
  int pass_first;
  int pass_count;
  int skirt_first;  // the skirts count only within these bins
  int skirt_count;
  int rise;  // at bin k, they are skirts[rise + k] - skirts[fall + k]
  int fall;
  float gain;

  // Without the gain.
  template <class Table>
  SPECTRAIL_HOST_DEVICE float response(int bin, int n_fft, const Table& skirts) const {
    const int mask = n_fft - 1;
    const int k = bin & mask;
    const float skirt =
        ((k - skirt_first) & mask) < skirt_count ? skirts[rise + k] - skirts[fall + k] : 0;
    return ((k - pass_first) & mask) < pass_count ? 1 + skirt : skirt;
  }
};

// Counts are of complex points. A row holds each band's samples of one hop, band after band. The
// stack holds each band's whole transform for all frames, with bands of one size together.
struct BandSlot {
  int size;        // of its transform
  int kept_count;  // of its samples in a hop, which are the middle ones
  int row_offset;
  int frame_offset;  // the sizes of the bands before it
  int group_offset;  // the sizes of the bands in earlier groups
  int group_bands;
  int member;  // its place among them

  SPECTRAIL_HOST_DEVICE int kept_first() const { return (size - kept_count) / 2; }

  SPECTRAIL_HOST_DEVICE int64_t stack_offset(int64_t frame, int64_t frame_count) const {
    return frame_count * group_offset + (frame * group_bands + member) * size;
  }
};

}  // namespace spectrail
