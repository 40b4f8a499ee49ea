#pragma once

#include "kernels/backend/plans.h"
#include "kernels/design/band_layout.h"

namespace spectrail {

// Lays the bands out for a back end, with transforms `size_factor` times the layout's own.
BandPlan make_band_plan(const BandLayout& layout, int size_factor, std::vector<float> skirts);

}  // namespace spectrail
