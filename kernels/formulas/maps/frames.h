// Maps that bring a feature's frames into the form that a model takes.
#pragma once

#include "kernels/formulas/row.h"

namespace spectrail::maps {

// The slope of the line that fits the frames within `reach`, in a clip of row.length frames.
struct Delta {
  int reach;
  int width;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* slopes, Lanes lanes) const {
    const float scale = 3.0F / static_cast<float>(reach * (reach + 1) * (2 * reach + 1));
    lanes.each(width, [&](int i) { slopes[i] = 0; });
    for (int step = 1; step <= reach; ++step) {
      const float* const before = row.at(0, larger<int64_t>(row.index - step, 0) * width);
      const float* const after = row.at(0, smaller(row.index + step, row.length - 1) * width);
      const float weight = scale * static_cast<float>(step);
      lanes.each(width, [&](int i) { slopes[i] += weight * (after[i] - before[i]); });
    }
  }
};

// Of equal values, the first is marked.
struct OneHot {
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* marks) const {
    const float* const values = row[0];
    int64_t best = 0;
    for (int64_t i = 0; i < row.views[0].length; ++i) {
      marks[i] = 0;
      if (values[i] > values[best]) best = i;
    }
    marks[best] = 1;
  }
};

// Puts frames side by side in rows, and pads them. The tap has the first `computed_count` frames,
// and the last of those stands for all later ones up to `frame_count`.
struct Stack {
  int width;
  int count;
  int hop;
  bool is_centered;
  float pad_value;
  int64_t computed_count = 0;
  int64_t frame_count = 0;

  SPECTRAIL_HOST_DEVICE int64_t first_frame(int64_t row) const {
    return row * hop - (is_centered ? (count - 1) / 2 : 0);
  }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* stacked, Lanes lanes) const {
    for (int i = 0; i < count; ++i, stacked += width) {
      const int64_t frame = first_frame(row.index) + i;
      if ((is_centered ? row.index * hop : frame) >= frame_count) {
        lanes.each(width, [&](int n) { stacked[n] = pad_value; });
      } else {
        const float* const values =
            row.at(0, clamped<int64_t>(frame, 0, computed_count - 1) * width);
        lanes.each(width, [&](int n) { stacked[n] = values[n]; });
      }
    }
  }
};

// The tap is a whole matrix whose rows have row.length values. Each of its columns becomes a row.
struct Transpose {
  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    return row.views[0].data[column * row.length + row.index];
  }
};

}  // namespace spectrail::maps
