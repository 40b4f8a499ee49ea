#pragma once

#include <memory>
#include <vector>

#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"
#include "kernels/ops/sines/model.h"

namespace spectrail {

// A block is a frame, with the hop of samples that follows it.
std::vector<InputArray> input_arrays(const SinesModel& model);

// Blocks in; the "waveform" of the parts that the model asks for out. The results must outlive the
// operation.
std::unique_ptr<Operation> make_sines_synthesis_operation(const SinesModel& model,
                                                          Results& results);

}  // namespace spectrail
