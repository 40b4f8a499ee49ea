// Resampling by overlap-save: a block's spectrum is filtered, and inverted at another size.
#pragma once

#include <span>
#include <vector>

#include "kernels/cpu/fft_plan.h"

namespace spectrail::audio {

struct BlockFilter {
  cpu::RealFftPlan forward;
  cpu::RealFftPlan inverse;
  std::vector<cpu::Twiddle> gains;  // of the bins that both sizes have
  int output_hop = 0;               // the samples that are kept, from the inverse's start
};

// Each block is in a SIMD lane of its own. `output` must have room for whole tiles.
void filter_blocks(const BlockFilter& filter, std::span<const float* const> blocks, float* output);

}  // namespace spectrail::audio
