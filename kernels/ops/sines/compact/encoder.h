#pragma once

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/sines/model.h"

namespace spectrail {

// The array "code", from each channel's blocks. The loudest partial's error lies snr_db under it.
// Without that, the precision gives way to the size.
void emit_compact(Flow& flow, const SinesModel& model, const Sound& blocks,
                  std::optional<double> snr_db);

}  // namespace spectrail
