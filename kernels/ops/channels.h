#pragma once

#include <cstdint>
#include <vector>

namespace spectrail {

// The channels that an operation works on. Its input and output interleave them.
struct Channels {
  int count = 1;
  bool has_axis = false;  // so that a mono clip can keep the shape that its stereo neighbours have

  // The shape of a row in which each channel has `shape`.
  std::vector<int64_t> row_shape(std::vector<int64_t> shape) const {
    if (has_axis || count > 1) shape.insert(shape.begin(), count);
    return shape;
  }
};

}  // namespace spectrail
