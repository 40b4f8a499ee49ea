#pragma once

#include <functional>

#include "kernels/ops/channels.h"
#include "kernels/ops/flow/flow.h"

namespace spectrail {

// Splits the sound into windows of `length` samples, of which the last may be shorter. Each is a
// clip of its own for `build`, whose arrays must have the same shapes for all. They become one row
// each.
void emit_windows(Flows& flows, int64_t length, const std::function<void(Flows&)>& build);

}  // namespace spectrail
