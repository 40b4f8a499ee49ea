#include "kernels/ops/spectral/clip_floor.h"

#include <algorithm>
#include <utility>

#include "kernels/ops/spectral/plans.h"

namespace spectrail {
namespace {

constexpr int64_t kMaxHeldFloats = 1 << 20;

}  // namespace

ClipFloor::ClipFloor(const ClipFloorStage& stage, Channels channels, std::unique_ptr<Spool> spool,
                     Results& results)
    : stage_(&stage), channel_count_(channels.count), spool_(std::move(spool)) {
  for (const SpectralFeature feature : kSpectralFeatures) {
    if (const int width = stage.plan.row_floats[feature]; width > 0) {
      writers_[feature].emplace(results, spectral_array(feature, width, channels));
    }
  }
}

void ClipFloor::expect(int64_t row_count) {
  const int64_t floats = row_count * channel_count_ * stage_->plan.band_count;
  if (floats <= kMaxHeldFloats) held_.reserve(floats);
}

void ClipFloor::spill_if_full() {
  if (spool_->size() == 0 && std::ssize(held_) <= kMaxHeldFloats) return;
  spool_->append(std::as_bytes(std::span(held_)));
  held_.clear();
  if (held_.capacity() > kMaxHeldFloats) held_.shrink_to_fit();
}

// Taking a maximum is less work than copying the rows to a back end and back.
void ClipFloor::floor_in_place() {
  const float floor = maximum_ - stage_->plan.log_mel_depth;
#pragma GCC unroll 8
  for (float& value : held_) value = value > floor ? value : floor;
  if (auto& writer = writers_[kLogMel]) writer->append(std::exchange(held_, {}));
}

std::optional<Step> ClipFloor::next_step(size_t budget_bytes) {
  if (!finished_) return std::nullopt;
  const FloorPlan& plan = stage_->plan;
  spill_if_full();
  if (spool_->size() == 0 && plan.row_floats[kMfcc] == 0) floor_in_place();
  const int64_t size_bytes = spool_->size() + std::ssize(held_) * kFloatBytes;  // one of them is 0
  if (committed_bytes_ == size_bytes) return std::nullopt;
  const int64_t frame_floats = int64_t{channel_count_} * plan.band_count;
  const size_t frame_bytes = sizeof(float) * channel_count_ *
                             (plan.band_count + plan.row_floats[kLogMel] + plan.row_floats[kMfcc]);
  const int64_t waiting = (size_bytes - committed_bytes_) / (frame_floats * kFloatBytes);
  const int64_t frames = rows_in_step(waiting, frame_bytes, channel_count_, budget_bytes);
  if (held_.empty()) {
    read_rows_.resize(frames * frame_floats);
    spool_->read(committed_bytes_, std::as_writable_bytes(std::span(read_rows_)));
    step_input_ = read_rows_;
  } else {
    step_input_ = std::span(held_).subspan(committed_bytes_ / kFloatBytes, frames * frame_floats);
  }
  return Step{stage_, this, frames * frame_bytes};
}

void ClipFloorStage::run(Backend& backend, std::span<Operation* const> operations) const {
  RaggedBatch batch;
  std::vector<float> maxima;
  for (const ClipFloor& clip : as<ClipFloor>(operations)) {
    batch.add(std::ssize(clip.step_input_), std::ssize(clip.step_input_) / plan.band_count);
    maxima.push_back(clip.maximum_);
  }
  float* input = backend.input(batch).data();
  for (const ClipFloor& clip : as<ClipFloor>(operations)) {
    input = std::ranges::copy(clip.step_input_, input).out;
  }

  const FeatureRows output = backend.floor_log_mel(plan, batch, maxima);

  auto run = batch.runs().begin();
  for (ClipFloor& clip : as<ClipFloor>(operations)) {
    for (const SpectralFeature feature : kSpectralFeatures) {
      const int64_t width = plan.row_floats[feature];
      const auto rows =
          output.rows[feature].subspan(run->first_row * width, run->row_count * width);
      if (auto& writer = clip.writers_[feature]) writer->append({rows.begin(), rows.end()});
    }
    clip.committed_bytes_ += std::ssize(clip.step_input_) * kFloatBytes;
    ++run;
  }
}

}  // namespace spectrail
