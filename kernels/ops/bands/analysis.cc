#include "kernels/ops/bands/analysis.h"

#include <algorithm>

#include "kernels/design/band_filters.h"
#include "kernels/design/keyframes.h"
#include "kernels/ops/bands/energy.h"
#include "kernels/ops/bands/plans.h"
#include "kernels/ops/block_feed.h"

namespace spectrail {
namespace {

// The filters are half as long as the layout's FFT. One of twice that size keeps three quarters of
// each frame instead of half, and gives the same channels.
int size_factor(const BandLayout& layout) {
  return layout.mode == BandMode::kCritical ? 1 : 2;
}

BandPlan make_analysis_plan(const BandDesign& design) {
  const BandLayout& layout = design.layout;
  if (layout.mode == BandMode::kCritical) return make_band_plan(layout, 1, 0, {});
  return make_band_plan(layout, size_factor(layout), layout.n_fft / 4,
                        make_skirts(design, size_factor(layout)));
}

class BandStage final : public Stage {
 public:
  explicit BandStage(const BankParams& bank)
      : design(design_bands(bank.spec, bank.sample_rate_hz)),
        plan(make_analysis_plan(design)),
        crossfade(sample_times(bank.spec.keyframes, bank.sample_rate_hz)),
        zero_stop_bands_(bank.spec.zero_stop_bands) {}

  void run(Backend& backend, std::span<Operation* const> operations) const override;

  BlockGeometry geometry() const {
    const int lead = (plan.n_fft - plan.hop) / 2 - design.layout.first_sample();
    return {plan.n_fft, plan.hop, lead, plan.sample_floats()};
  }

  const BandDesign design;
  const BandPlan plan;
  const Crossfade crossfade;

 private:
  bool zero_stop_bands_;
};

class BandOperation final : public Operation {
 public:
  BandOperation(const BandRequest& request, Channels channels, Results& results)
      : stage_(shared_stage<BandStage>(request.bank)),
        channels_(channels),
        report_(&results.report),
        feed_(stage_->geometry(), channels.count, stage_->crossfade, Fade::kInput) {
    validate(layout(), channels.count);
    report_->band_layout = layout();
    for (size_t b = 0; request.wants_signals && b < layout().bands.size(); ++b) {
      writers_.emplace_back(
          results, ArrayInfo{band_array_name(b), DataType::kComplex64, channels.row_shape({})});
    }
    if (request.energy_framing) {
      energy_.emplace(stage_->design, stage_->plan, *request.energy_framing, channels, results);
    }
  }

  void push(std::span<const float> rows) override { feed_.push(rows); }

  void finish() override {
    feed_.finish(layout().span(feed_.sample_count()));
    if (!writers_.empty()) report_->bands_model = {layout(), channels_, feed_.sample_count()};
  }

  std::optional<Step> next_step(size_t budget_bytes) override {
    if (const size_t bytes = feed_.plan(2 * int64_t{stage_->plan.row_points}, budget_bytes)) {
      return Step{stage_.get(), this, bytes};
    }
    if (energy_ && feed_.is_done()) energy_->finish(feed_.sample_count());
    return std::nullopt;
  }

  const BlockFeed& feed() const { return feed_; }

  void add_runs(RaggedBatch& batch) const {
    feed_.for_each_run([&](const BlockFeed::Pass& pass, int /*channel*/) {
      batch.add(feed_.input_floats(pass), pass.block_count);
    });
  }

  void pack(float*& input) const {
    feed_.for_each_run(
        [&](const BlockFeed::Pass& pass, int channel) { feed_.pack(pass, channel, input); });
  }

  void commit(const float*& rows) {
    feed_.commit(rows, [&](std::span<const float> planes, int64_t block_count) {
      for (size_t b = 0; b < writers_.size(); ++b) write_band(b, planes, block_count);
      if (energy_) energy_->add(planes, block_count, feed_.sample_count());
    });
  }

 private:
  const BandLayout& layout() const { return stage_->design.layout; }

  void write_band(size_t b, std::span<const float> planes, int64_t block_count) {
    const BandSlot& slot = stage_->plan.slots[b];
    const int64_t row_floats = 2 * int64_t{stage_->plan.row_points};
    // Only the last blocks reach past the channel's end, and by then the clip's length is known.
    const int64_t left =
        layout().channel_length(layout().bands[b], feed_.sample_count()) - writers_[b].row_count();
    const int64_t count = std::min(left, block_count * slot.kept_count);
    std::vector<float> samples;
    samples.reserve(2 * count * channels_.count);
    for (int64_t c = 0; c < channels_.count; ++c) {
      for (int64_t m = 0, row = c * block_count; m < count; m += slot.kept_count, ++row) {
        const auto from = planes.begin() + row * row_floats + 2 * int64_t{slot.row_offset};
        samples.insert(samples.end(), from,
                       from + 2 * std::min<int64_t>(slot.kept_count, count - m));
      }
    }
    writers_[b].append(channels_.count == 1 ? std::move(samples)
                                            : interleave(samples, channels_.count, 2));
  }

  std::shared_ptr<const BandStage> stage_;
  Channels channels_;
  Report* report_;
  BlockFeed feed_;
  std::vector<ArrayWriter> writers_;
  std::optional<BandEnergy> energy_;
};

void BandStage::run(Backend& backend, std::span<Operation* const> operations) const {
  std::vector<BandFilter> filters;
  for (const BandOperation& clip : as<BandOperation>(operations)) {
    clip.feed().for_each_run([&](const BlockFeed::Pass& pass, int /*channel*/) {
      std::ranges::copy(make_filters(design, design.partitions[pass.key],
                                     size_factor(design.layout), zero_stop_bands_),
                        std::back_inserter(filters));
    });
  }
  run_as_batch<BandOperation>(backend, operations, [&](const RaggedBatch& batch) {
    return backend.analyze_bands(plan, batch, filters);
  });
}

}  // namespace

std::unique_ptr<Operation> make_band_operation(const BandRequest& request, Channels channels,
                                               Results& results) {
  validate_sample_rate(request.bank.sample_rate_hz);
  validate_channel_count(channels.count);
  if (request.bank.spec.complex_input) {
    require(channels.count == 2, option::band::kComplexInput,
            "a complex signal takes two channels, its real and imaginary parts, not {}",
            channels.count);
    channels = {};
  }
  return std::make_unique<BandOperation>(request, channels, results);
}

}  // namespace spectrail
