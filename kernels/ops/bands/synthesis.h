#pragma once

#include <memory>
#include <vector>

#include "kernels/ops/bands/model.h"
#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"

namespace spectrail {

// Throws Error for a model that no analysis could have given.
void validate(const BandsModel& model);

// The channel signals, with how many samples of each make a block.
std::vector<InputArray> input_arrays(const BandsModel& model);

// The waveform's. A complex signal comes back as two.
inline Channels output_channels(const BandsModel& model) {
  return model.layout.complex_input ? Channels{2, true} : model.channels;
}

// Blocks of the channel signals in; their interpolated sum, the "waveform", out. The results must
// outlive the operation.
std::unique_ptr<Operation> make_band_synthesis_operation(const BandsModel& model, Results& results);

}  // namespace spectrail
