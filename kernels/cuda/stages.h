// Each stage lays a batch out in the arena, queues its kernels, and waits for the result.
#pragma once

#include <algorithm>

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

// Scratch frames and spectra, with the FFTs between them.
class RoundTrip {
 public:
  RoundTrip(Lane& lane, int n_fft, int64_t row_count)
      : arena_(&lane.arena),
        forward_(lane.fft_plans.get(CUFFT_R2C, n_fft, row_count)),
        inverse_(lane.fft_plans.get(CUFFT_C2R, n_fft, row_count)),
        frames_(lane.arena.scratch<float>(row_count * n_fft)),
        spectra_(lane.arena.scratch<float2>(row_count * (n_fft / 2 + 1))),
        work_(lane.arena.scratch<char>(std::max(forward_.work_bytes(), inverse_.work_bytes()))) {}

  // From the upload on.
  DeviceArray<float> frames() const { return (*arena_)[frames_]; }
  DeviceArray<float2> spectra() const { return (*arena_)[spectra_]; }
  void forward() const { forward_.run(frames(), spectra(), (*arena_)[work_]); }
  void inverse() const { inverse_.run(spectra(), frames(), (*arena_)[work_]); }

 private:
  const Arena* arena_;
  FftPlan forward_;
  FftPlan inverse_;
  Slot<float> frames_;
  Slot<float2> spectra_;
  Slot<char> work_;
};

// As in Backend, for a batch that is not empty and whose input is staged in the arena.
FeatureRows analyze_frames(Lane& lane, const SpectralPlan& plan, const RaggedBatch& batch);
FeatureRows floor_log_mel(Lane& lane, const FloorPlan& plan, const RaggedBatch& batch,
                          std::span<const float> clip_maxima);
std::span<const float> overlap_add(Lane& lane, const OverlapAddPlan& plan,
                                   const RaggedBatch& batch);
std::span<const float> griffin_lim(Lane& lane, const GriffinLimPlan& plan, const RaggedBatch& batch,
                                   std::span<const ClipPlace> places);
std::span<const float> analyze_bands(Lane& lane, const BandPlan& plan, const RaggedBatch& batch,
                                     std::span<const BandFilter> filters);
std::span<const float> synthesize_bands(Lane& lane, const BandPlan& plan, const RaggedBatch& batch,
                                        std::span<const BandFilter> filters);
std::span<const float> convolve(Lane& lane, const ConvolutionPlan& plan, const RaggedBatch& batch);
std::span<const float> compute_rows(Lane& lane, const RowPlan& plan, const RaggedBatch& batch);

}  // namespace spectrail::cuda
