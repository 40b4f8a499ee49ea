// The CPU's stages. Each dispatches at run time to the widest SIMD target that the machine has.
//
// A tile is one frame in each SIMD lane. Every lane runs the same instructions and none reads
// another, so a frame's bits cannot depend on its neighbours or on its place in the tile.
#pragma once

#include "kernels/backend/plans.h"
#include "kernels/backend/ragged.h"
#include "kernels/cpu/buffer.h"
#include "kernels/cpu/fft_plan.h"

namespace spectrail::cpu {

// Each output has room for whole_tiles(batch.row_count()) rows. `row_maxima` has one float a row.
void analyze_frames(const SpectralPlan& plan, const RealFftPlan& fft, const RaggedBatch& batch,
                    const float* input, const PerFeature<float*>& outputs, float* row_maxima,
                    Buffer& scratch);

void floor_log_mel(const FloorPlan& plan, const RaggedBatch& batch, const float* input,
                   const float* clip_maxima, const PerFeature<float*>& outputs, Buffer& scratch);

void overlap_add(const OverlapAddPlan& plan, const RealFftPlan& fft, const RaggedBatch& batch,
                 const float* input, float* output, Buffer& scratch);

void griffin_lim(const GriffinLimPlan& plan, const RealFftPlan& fft, const RaggedBatch& batch,
                 const float* input, const ClipPlace* places, float* output, Buffer& scratch);

// The frames of these three are long and few, so one frame fills the lanes. Its bits then depend on
// the target's width, but still not on its neighbours.
void analyze_bands(const BandPlan& plan, RowFftPlans& ffts, const RaggedBatch& batch,
                   const float* input, const BandFilter* filters, float* output, Buffer& scratch);

void synthesize_bands(const BandPlan& plan, RowFftPlans& ffts, const RaggedBatch& batch,
                      const float* input, const BandFilter* filters, float* output,
                      Buffer& scratch);

void convolve(const ConvolutionPlan& plan, RowFftPlans& ffts, const RaggedBatch& batch,
              const float* input, float* output, Buffer& scratch);

}  // namespace spectrail::cpu
