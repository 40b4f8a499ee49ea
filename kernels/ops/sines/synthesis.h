#pragma once

#include <vector>

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/sines/model.h"

namespace spectrail {

// A block is a frame, with the hop of samples that follows it.
std::vector<InputArray> input_arrays(const SinesModel& model);

// The samples that this many blocks stand for.
int64_t length_of(const SinesModel& model, int64_t frame_count);

// Each channel's blocks, from the flow's input. It will throw Error for a value that is out of
// range.
Sound take_blocks(Flow& flow, const SinesModel& model);

// The hop after each frame, of each part that the model asks for but the residual.
std::vector<Tap> render_parts(Flow& flow, const SinesModel& model, RingBuffer& blocks, int channel);

// The parts that the model asks for, from the blocks that are the flow's input.
Sound render_model(Flow& flow, const SinesModel& model);

}  // namespace spectrail
