// Each stage lays a batch out in the arena, queues its kernels, and waits for the result.
#pragma once

#include "kernels/backend/backend.h"
#include "kernels/cuda/arena.h"
#include "kernels/cuda/fft_plans.h"

namespace spectrail::cuda {

// What one batch in flight needs to itself.
struct Lane {
  Lane(cudaStream_t own_stream, size_t budget_bytes)
      : stream(own_stream), arena(stream, budget_bytes), fft_plans(stream) {}

  cudaStream_t stream;
  Arena arena;
  FftPlans fft_plans;
};

// As in Backend, for a batch that is not empty and whose input is staged in the arena.
FeatureRows analyze_frames(Lane& lane, const SpectralPlan& plan, const RaggedBatch& batch);
FeatureRows floor_log_mel(Lane& lane, const FloorPlan& plan, const RaggedBatch& batch,
                          std::span<const float> clip_maxima);
std::span<const float> overlap_add(Lane& lane, const OverlapAddPlan& plan,
                                   const RaggedBatch& batch);

}  // namespace spectrail::cuda
