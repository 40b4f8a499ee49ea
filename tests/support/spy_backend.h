#pragma once

#include <functional>
#include <memory>

#include "kernels/cpu/cpu_backend.h"

namespace spectrail::test {

// A back end, by default the CPU's, with a hook that can watch, hold up or fail each batch.
class SpyBackend final : public Backend {
 public:
  SpyBackend() : own_(make_cpu_backend()), inner_(own_.get()) {}
  explicit SpyBackend(Backend& inner) : inner_(&inner) {}

  std::string_view name() const override { return "spy"; }
  size_t batch_bytes() const override { return inner_->batch_bytes(); }
  std::span<float> input(const RaggedBatch& batch) override { return inner_->input(batch); }

  FeatureRows analyze_frames(const SpectralPlan& plan, const RaggedBatch& batch) override {
    before_stage(batch);
    analyzed_frames += batch.row_count();
    return inner_->analyze_frames(plan, batch);
  }

  FeatureRows floor_log_mel(const FloorPlan& plan, const RaggedBatch& batch,
                            std::span<const float> clip_maxima) override {
    before_stage(batch);
    return inner_->floor_log_mel(plan, batch, clip_maxima);
  }

  std::span<const float> overlap_add(const OverlapAddPlan& plan,
                                     const RaggedBatch& batch) override {
    before_stage(batch);
    return inner_->overlap_add(plan, batch);
  }

  std::span<const float> analyze_bands(const BandPlan& plan, const RaggedBatch& batch,
                                       std::span<const BandFilter> filters) override {
    before_stage(batch);
    return inner_->analyze_bands(plan, batch, filters);
  }

  std::span<const float> synthesize_bands(const BandPlan& plan, const RaggedBatch& batch,
                                          std::span<const BandFilter> filters) override {
    before_stage(batch);
    return inner_->synthesize_bands(plan, batch, filters);
  }

  std::span<const float> convolve(const ConvolutionPlan& plan, const RaggedBatch& batch) override {
    before_stage(batch);
    return inner_->convolve(plan, batch);
  }

  std::span<const float> griffin_lim(const GriffinLimPlan& plan, const RaggedBatch& batch,
                                     std::span<const ClipPlace> places) override {
    before_stage(batch);
    return inner_->griffin_lim(plan, batch, places);
  }

  std::span<const float> compute_rows(const RowPlan& plan, const RaggedBatch& batch) override {
    before_stage(batch);
    return inner_->compute_rows(plan, batch);
  }

  std::function<void(const RaggedBatch&)> before_stage = [](const RaggedBatch&) {};
  int64_t analyzed_frames = 0;

 private:
  std::unique_ptr<Backend> own_;
  Backend* inner_;
};

}  // namespace spectrail::test
