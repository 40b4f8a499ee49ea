// From the options of front_end.proto to the kernels' specs. Those that are not given stay as they
// are.
#pragma once

#include "kernels/ops/front_end/spec.h"
#include "spectrail/v1/front_end.pb.h"

namespace spectrail::core {

void apply_options(const v1::ClipOptions& options, ClipSpec& spec);
void apply_options(const v1::FrameOptions& options, FrameSpec& spec);

}  // namespace spectrail::core
