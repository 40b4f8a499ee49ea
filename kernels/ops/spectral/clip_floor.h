#pragma once

#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "kernels/ops/channels.h"
#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"
#include "kernels/ops/spool.h"

namespace spectrail {

class ClipFloorStage final : public Stage {
 public:
  explicit ClipFloorStage(FloorPlan floor_plan) : plan(std::move(floor_plan)) {}
  void run(Backend& backend, std::span<Operation* const> operations) const override;

  const FloorPlan plan;
};

// Log-mel rows in; floored log-mel rows and MFCCs out. The floor depends on the maximum of the
// whole clip, over all channels, so the rows wait until finish(): in memory or, once they are many,
// in a spool.
class ClipFloor final : public Operation {
 public:
  // The stage must outlive the operation.
  ClipFloor(const ClipFloorStage& stage, Channels channels, std::unique_ptr<Spool> spool,
            Results& results);

  void raise_maximum(float value) { maximum_ = std::max(maximum_, value); }

  // Apart from push(), since it fails when the disk is full.
  void spill_if_full();

  void expect(int64_t row_count) override;
  void push(std::span<const float> rows) override {
    held_.insert(held_.end(), rows.begin(), rows.end());
  }
  void finish() override { finished_ = true; }
  std::optional<Step> next_step(size_t budget_bytes) override;

 private:
  friend class ClipFloorStage;

  void floor_in_place();

  const ClipFloorStage* stage_;
  int channel_count_;
  std::unique_ptr<Spool> spool_;
  std::vector<float> held_;  // the rows that come after the spool's
  PerFeature<std::optional<ArrayWriter>> writers_;
  float maximum_ = std::numeric_limits<float>::lowest();
  int64_t committed_bytes_ = 0;
  std::vector<float> read_rows_;  // ahead of the step, so that a failing spool fails no other clip
  std::span<const float> step_input_;
  bool finished_ = false;
};

}  // namespace spectrail
