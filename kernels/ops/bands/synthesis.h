#pragma once

#include <vector>

#include "kernels/ops/bands/model.h"
#include "kernels/ops/flow/flow.h"

namespace spectrail {

// Throws Error for a model that no analysis could have given.
void validate(const BandsModel& model);

// The channel signals, with how many samples of each make a block.
std::vector<InputArray> input_arrays(const BandsModel& model);

// The waveform's. A complex signal comes back as two.
inline Channels output_channels(const BandsModel& model) {
  return model.layout.complex_input ? Channels{2, true} : model.channels;
}

// The interpolated sum of the channel signals, whose blocks are the flow's input.
Sound sum_of_bands(Flow& flow, const BandsModel& model);

}  // namespace spectrail
