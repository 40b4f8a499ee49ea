#include "kernels/ops/bands/synthesis.h"

#include <algorithm>

#include "kernels/design/band_filters.h"
#include "kernels/ops/bands/plans.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int kFullRateBlockSamples = 256;

// The input samples that a block spans.
int block_samples(const BandLayout& layout) {
  if (layout.mode == BandMode::kFullRate) return kFullRateBlockSamples;
  if (layout.mode == BandMode::kCritical) return layout.n_fft;
  return interpolator_size_factor(layout) * layout.n_fft / 2;
}

// Full-rate channels need only be added.
class BandSum final : public Operation {
 public:
  BandSum(const BandsModel& model, Results& results)
      : band_count_(std::ssize(model.layout.bands)),
        stride_(model.layout.complex_input ? 1 : 2),
        band_floats_(2 * int64_t{kFullRateBlockSamples} * model.channels.count),
        writer_(results, output_channels(model), 0, model.sample_count) {}

  void push(std::span<const float> blocks) override {
    std::vector<float> sums(blocks.size() / band_count_ / stride_);
    const int64_t count = band_floats_ / stride_;
    for (int64_t piece = 0; piece < std::ssize(blocks) / band_floats_; ++piece) {
      float* const sum = &sums[piece / band_count_ * count];
      for (int64_t i = 0; i < count; ++i) sum[i] += blocks[piece * band_floats_ + i * stride_];
    }
    writer_.append(std::move(sums));
  }

  void finish() override {}
  std::optional<Step> next_step(size_t /*budget_bytes*/) override { return std::nullopt; }

 private:
  int64_t band_count_;
  int64_t stride_;
  int64_t band_floats_;
  WaveformWriter writer_;
};

class InterpolationStage final : public Stage {
 public:
  explicit InterpolationStage(const BandLayout& layout) {
    Interpolators interpolators = make_interpolators(layout);
    const int factor = interpolator_size_factor(layout);
    plan = make_band_plan(layout, factor, (factor * layout.n_fft - block_samples(layout)) / 2,
                          std::move(interpolators.skirts));
    filters_ = std::move(interpolators.filters);
  }

  void run(Backend& backend, std::span<Operation* const> operations) const override;

  BandPlan plan;

 private:
  std::vector<BandFilter> filters_;
};

class BandInterpolation final : public Operation {
 public:
  BandInterpolation(const BandsModel& model, Results& results)
      : stage_(shared_stage<InterpolationStage>(model.layout)),
        channel_count_(model.channels.count),
        writer_(results, output_channels(model),
                (plan().n_fft - plan().hop) / 2 - model.layout.first_sample(), model.sample_count),
        pending_(shared_blocks() * block_floats()) {}

  void push(std::span<const float> blocks) override {
    pending_.insert(pending_.end(), blocks.begin(), blocks.end());
  }

  void finish() override { pending_.resize(pending_.size() + shared_blocks() * block_floats()); }

  std::optional<Step> next_step(size_t budget_bytes) override {
    const int64_t waiting = (std::ssize(pending_) - used_) / block_floats() - shared_blocks();
    if (waiting <= 0) {
      pending_.erase(pending_.begin(), pending_.begin() + std::exchange(used_, 0));
      return std::nullopt;
    }
    const size_t frame_bytes = sizeof(float) * (block_floats() + channel_count_ * hop_floats());
    step_frames_ =
        std::clamp(static_cast<int64_t>(budget_bytes / frame_bytes), int64_t{1}, waiting);
    return Step{stage_.get(), this, (step_frames_ + shared_blocks()) * frame_bytes};
  }

  void add_runs(RaggedBatch& batch) const {
    for (int c = 0; c < channel_count_; ++c) {
      batch.add((step_frames_ + shared_blocks()) * 2 * plan().row_points, step_frames_);
    }
  }

  void pack(float*& input) const {
    const int64_t end = used_ + (step_frames_ + shared_blocks()) * block_floats();
    for (int64_t c = 0; c < channel_count_; ++c) {
      for (int64_t at = used_ + 2 * c; at < end; at += 2 * int64_t{channel_count_}) {
        *input++ = pending_[at];
        *input++ = pending_[at + 1];
      }
    }
  }

  void commit(const float*& samples) {
    const std::span<const float> planes(samples, channel_count_ * step_frames_ * hop_floats());
    writer_.append(interleave(planes, channel_count_, 1));
    samples += planes.size();
    used_ += step_frames_ * block_floats();
  }

 private:
  const BandPlan& plan() const { return stage_->plan; }
  int64_t hop_floats() const { return int64_t{plan().hop} * plan().sample_floats(); }
  int64_t block_floats() const { return 2 * int64_t{plan().row_points} * channel_count_; }
  // Those that a frame has in common with the next. As many of zeros pad each end.
  int64_t shared_blocks() const { return plan().n_fft / plan().hop - 1; }

  std::shared_ptr<const InterpolationStage> stage_;
  int channel_count_;
  WaveformWriter writer_;
  std::vector<float> pending_;
  int64_t used_ = 0;
  int64_t step_frames_ = 0;
};

void InterpolationStage::run(Backend& backend, std::span<Operation* const> operations) const {
  run_as_batch<BandInterpolation>(backend, operations, [&](const RaggedBatch& batch) {
    return backend.synthesize_bands(plan, batch, filters_);
  });
}

}  // namespace

void validate(const BandsModel& model) {
  validate_sample_rate(model.layout.sample_rate_hz);
  validate_channel_count(model.channels.count);
  require(!model.layout.complex_input || (model.channels.count == 1 && !model.channels.has_axis),
          "the bands of a complex signal have no channel axis");
  validate(model.layout, model.channels.count);
  if (model.sample_count) require_within("length", *model.sample_count, 0, kMaxSampleCount);
}

std::vector<InputArray> input_arrays(const BandsModel& model) {
  const BandLayout& layout = model.layout;
  const int64_t samples = block_samples(layout);
  std::vector<InputArray> arrays;
  for (const Band& band : layout.bands) {
    InputArray& array = arrays.emplace_back(
        InputArray{ArrayInfo{band_array_name(arrays.size()), DataType::kComplex64,
                             model.channels.row_shape({})},
                   samples * band.ifft_size / layout.n_fft});
    if (model.sample_count) array.row_count = layout.channel_length(band, *model.sample_count);
  }
  return arrays;
}

std::unique_ptr<Operation> make_band_synthesis_operation(const BandsModel& model,
                                                         Results& results) {
  validate(model);
  if (model.layout.mode == BandMode::kFullRate) return std::make_unique<BandSum>(model, results);
  return std::make_unique<BandInterpolation>(model, results);
}

}  // namespace spectrail
