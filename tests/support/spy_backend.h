#pragma once

#include <functional>
#include <memory>

#include "kernels/cpu/cpu_backend.h"

namespace spectrail::test {

// The CPU back end, with a hook that can watch, hold up or fail each batch.
class SpyBackend final : public Backend {
 public:
  std::string_view name() const override { return "spy"; }
  size_t batch_bytes() const override { return cpu_->batch_bytes(); }
  std::span<float> input(const RaggedBatch& batch) override { return cpu_->input(batch); }

  FeatureRows analyze_frames(const SpectralPlan& plan, const RaggedBatch& batch) override {
    before_stage(batch);
    analyzed_frames += batch.row_count();
    return cpu_->analyze_frames(plan, batch);
  }

  FeatureRows floor_log_mel(const FloorPlan& plan, const RaggedBatch& batch,
                            std::span<const float> clip_maxima) override {
    before_stage(batch);
    return cpu_->floor_log_mel(plan, batch, clip_maxima);
  }

  std::span<const float> overlap_add(const OverlapAddPlan& plan,
                                     const RaggedBatch& batch) override {
    before_stage(batch);
    return cpu_->overlap_add(plan, batch);
  }

  std::function<void(const RaggedBatch&)> before_stage = [](const RaggedBatch&) {};
  int64_t analyzed_frames = 0;

 private:
  std::unique_ptr<Backend> cpu_ = make_cpu_backend();
};

}  // namespace spectrail::test
