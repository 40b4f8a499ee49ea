#pragma once

#include <functional>
#include <memory>

#include "kernels/ops/results.h"
#include "kernels/ops/spectral/plans.h"
#include "kernels/ops/spectral/resynthesis.h"

namespace spectrail {

// Samples in; `synthesis` is fed their one feature, after `edit` has seen each block of it. The
// results, which are those of `synthesis`, must outlive the operation.
std::unique_ptr<Operation> make_round_trip(const SpectralRequest& analysis, Channels channels,
                                           std::function<void(Block&)> edit,
                                           std::unique_ptr<Resynthesis> synthesis,
                                           Results& results);

}  // namespace spectrail
