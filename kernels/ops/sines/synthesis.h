#pragma once

#include <memory>
#include <vector>

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/results.h"
#include "kernels/ops/sines/model.h"

namespace spectrail {

// A block is a frame, with the hop of samples that follows it.
std::vector<InputArray> input_arrays(const SinesModel& model);

// The samples that this many blocks stand for.
int64_t length_of(const SinesModel& model, int64_t frame_count);

// The flow will throw Error for a value in its blocks that is out of range.
void check_values(Flow& flow, const SinesModel& model);

// The hop after each frame, of each part that the model asks for but the residual.
std::vector<Tap> render_parts(Flow& flow, const SinesModel& model, RingBuffer& blocks, int channel);

// Blocks in; the "waveform" of the parts that the model asks for out. The results must outlive the
// operation.
std::unique_ptr<Operation> make_sines_synthesis_operation(const SinesModel& model,
                                                          Results& results);

}  // namespace spectrail
