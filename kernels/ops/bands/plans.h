#pragma once

#include "kernels/backend/plans.h"
#include "kernels/design/band_layout.h"

namespace spectrail {

// Lays the bands out for a back end, with transforms `size_factor` times the layout's own, of which
// filters that reach this far each way spoil the ends.
BandPlan make_band_plan(const BandLayout& layout, int size_factor, int reach_samples,
                        std::vector<float> skirts);

}  // namespace spectrail
