// Overlap-save filters whose response may change from keyframe to keyframe.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>

#include "kernels/ops/crossfade.h"
#include "kernels/ops/flow/flow.h"

namespace spectrail {

// Block b reads n_fft samples from b * hop - lead, and gives the output from b * hop.
struct BlockGeometry {
  int n_fft;
  int hop;
  int lead;
  int sample_floats = 1;
};

// Where a filter that varies is cross-faded. At the input, as in overlap-add, every sample rings
// out through the filter of its own time. At the output, as in a filter-bank sum, the filter of the
// moment acts on the whole past.
enum class Fade { kInput, kOutput };

struct KeyedFilter {
  SharedStage stage;
  BlockGeometry geometry;
  Crossfade crossfade;
  Fade fade = Fade::kInput;
  // What the stage's plan asks of a run under a keyframe: its settings or, for a convolution, the
  // start of its input. It is made when it is reached.
  std::function<Table(int key)> of_key;
};

// A row of the stage's for each block of each channel, until they span output_length(sample count).
// A block runs once for each keyframe that touches it, and the results are added in their order.
Sound filter_in_blocks(Flows& flows, const std::shared_ptr<const KeyedFilter>& filter,
                       const std::function<int64_t(int64_t)>& output_length);

// Keeps the tables of the last few keyframes, for one clip.
std::function<Table(int key)> remembered(std::function<Table(int key)> of_key);

}  // namespace spectrail
