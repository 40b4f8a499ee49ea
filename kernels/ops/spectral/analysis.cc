#include "kernels/ops/spectral/analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "kernels/ops/framer.h"
#include "kernels/ops/spectral/clip_floor.h"
#include "kernels/ops/spectral/heterodyne.h"

namespace spectrail {
namespace {

class SpectralStage final : public Stage {
 public:
  explicit SpectralStage(const SpectralRequest& asked)
      : SpectralStage(asked, make_spectral_plans(asked)) {}
  void run(Backend& backend, std::span<Operation* const> operations) const override;

  SpectralRequest request;
  SpectralPlan plan;
  std::optional<ClipFloorStage> floor;
  std::optional<Heterodyne> heterodyne;

 private:
  SpectralStage(SpectralRequest asked, SpectralPlans plans)
      : request(std::move(asked)), plan(std::move(plans.frames)) {
    if (plan.framing.heterodyne && plan.wants(kStft)) heterodyne.emplace(plan.framing);
    if (plans.floor) floor.emplace(std::move(*plans.floor));
  }
};

void warn_of_empty_bands(const MelBank& bank, Report& report) {
  std::vector<std::string> stretches;
  const auto is_empty = [&](size_t b) {
    return b < bank.bands.size() && bank.bands[b].bin_count == 0;
  };
  for (size_t b = 0; b < bank.bands.size(); ++b) {
    if (!is_empty(b)) continue;
    const size_t first = b;
    while (is_empty(b + 1)) ++b;
    stretches.push_back(first == b ? std::to_string(b) : fmt::format("{}-{}", first, b));
  }
  if (stretches.empty()) return;
  report.warnings.push_back(fmt::format(
      "empty mel bands (counted from 0): {}; no FFT bin falls in them, so raise n_fft, or lower "
      "n_mels or f_max",
      fmt::join(stretches, ", ")));
}

// In lanes, since one running maximum would not vectorise.
float largest_of(std::span<const float> values) {
  std::array<float, 16> lanes;
  lanes.fill(std::numeric_limits<float>::lowest());
  for (; values.size() >= lanes.size(); values = values.subspan(lanes.size())) {
    for (size_t i = 0; i < lanes.size(); ++i)
      lanes[i] = lanes[i] > values[i] ? lanes[i] : values[i];
  }
  for (const float value : values) lanes[0] = std::max(lanes[0], value);
  return std::ranges::max(lanes);
}

class SpectralOperation final : public Operation {
 public:
  // One for a span gives the rows that the floor would take.
  SpectralOperation(const SpectralRequest& request, Channels channels, Results& results,
                    const SpoolFactory& make_spool, bool is_for_span = false)
      : stage_(shared_stage<SpectralStage>(request)),
        sample_rate_hz_(request.params.sample_rate_hz),
        channels_(channels),
        report_(&results.report),
        framer_(plan().framing, channels.count) {
    const std::optional<ClipFloorStage>& floor = stage_->floor;
    for (const SpectralFeature feature : kSpectralFeatures) {
      const bool floored = floor && floor->plan.row_floats[feature] > 0;
      if (is_for_span ? plan().wants(feature) : request.wanted[feature] && !floored) {
        writers_[feature].emplace(results,
                                  spectral_array(feature, plan().row_floats[feature], channels));
      }
    }
    if (floor && !is_for_span) {
      floor_.emplace(*floor, channels, make_spool ? make_spool() : std::make_unique<MemorySpool>(),
                     results);
    }
    warn_of_empty_bands(plan().mel, *report_);
  }

  void expect(int64_t row_count) override {
    if (floor_) floor_->expect(plan().framing.frame_count(row_count));
  }

  void push(std::span<const float> rows) override { framer_.push(rows); }
  void push_in_place(std::span<const float> rows) override { framer_.push_in_place(rows); }

  std::optional<SpanPlan> span_plan() const override {
    if (plan().wants(kStft)) return std::nullopt;  // its model tells of the whole clip
    return SpanPlan{
        plan().framing,
        channels_.count *
            std::accumulate(plan().row_floats.begin(), plan().row_floats.end(), int64_t{0}),
        [request = stage_->request, channels = channels_](Results& results) {
          return std::make_unique<SpectralOperation>(request, channels, results, nullptr, true);
        }};
  }

  void push_span_rows(const Block& rows) override {
    takes_spans_ = true;
    const auto feature =
        std::ranges::find(kSpectralFeatureNames, rows.array.name) - kSpectralFeatureNames.begin();
    if (auto& writer = writers_[feature]) writer->append(rows.values);
    if (!floor_ || feature != kLogMel) return;
    floor_->push(rows.values);
    floor_->raise_maximum(largest_of(rows.values));
    floor_->spill_if_full();
  }

  void finish() override {
    framer_.finish();
    finished_ = true;
    if (takes_spans_) return;
    const Framing& framing = plan().framing;
    if (framing.frame_count(framer_.sample_count()) == 0) {
      report_->warnings.push_back(fmt::format("no frames: the clip has {} samples and one needs {}",
                                              framer_.sample_count(), framing.shortest_signal(1)));
    }
    if (plan().wants(kStft)) {
      report_->stft_model = {StftParams{framing, {}}, sample_rate_hz_, channels_,
                             framer_.sample_count()};
      report_->stft_model->stft.window.samples = plan().window;
    }
  }

  std::optional<Step> next_step(size_t budget_bytes) override {
    // Not done while committing, where a full disk would fail the batch's other clips too.
    if (floor_) floor_->spill_if_full();
    if (framer_.ready_frames() > 0) {
      const size_t frame_bytes =
          sizeof(float) * channels_.count *
          std::accumulate(plan().row_floats.begin(), plan().row_floats.end(), plan().framing.hop);
      step_frames_ =
          rows_in_step(framer_.ready_frames(), frame_bytes, channels_.count, budget_bytes);
      const size_t overlap_bytes = sizeof(float) * channels_.count * plan().framing.overlap();
      return Step{stage_.get(), this, step_frames_ * frame_bytes + overlap_bytes};
    }
    if (!finished_ || !floor_) return std::nullopt;
    floor_->finish();
    return floor_->next_step(budget_bytes);
  }

  // Each channel is a run of its own.
  void add_runs(RaggedBatch& batch) const {
    for (int c = 0; c < channels_.count; ++c) {
      batch.add(plan().framing.extent(step_frames_), step_frames_);
    }
  }

  std::span<const float> unpacked_input() const { return framer_.view_next(step_frames_); }

  // This and commit() move `run` past the operation's runs.
  void pack(const RaggedBatch& batch, size_t& run, std::span<float> input) const {
    for (int c = 0; c < channels_.count; ++c) {
      framer_.copy_next(c, step_frames_, &input[batch.runs()[run++].input_offset]);
    }
  }

  void commit(const RaggedBatch& batch, size_t& run, const FeatureRows& output) {
    const auto planes_of = [&](SpectralFeature feature) {
      const int64_t width = plan().row_floats[feature];
      return output.rows[feature].subspan(batch.runs()[run].first_row * width,
                                          step_frames_ * channels_.count * width);
    };
    const auto rows_of = [&](SpectralFeature feature) {
      return interleave(planes_of(feature), channels_.count, plan().row_floats[feature]);
    };
    for (const SpectralFeature feature : kSpectralFeatures) {
      auto& writer = writers_[feature];
      if (!writer) continue;
      std::vector<float> rows = rows_of(feature);
      if (const auto& heterodyne = stage_->heterodyne; heterodyne && feature == kStft) {
        heterodyne->demodulate(writer->row_count(), channels_.count, rows);
      }
      writer->append(std::move(rows));
    }
    if (floor_) {
      if (channels_.count == 1) {
        floor_->push(planes_of(kLogMel));
      } else {
        floor_->push(rows_of(kLogMel));
      }
      floor_->raise_maximum(std::ranges::max(output.maxima.subspan(run, channels_.count)));
    }
    framer_.advance(step_frames_);
    run += channels_.count;
  }

 private:
  const SpectralPlan& plan() const { return stage_->plan; }

  std::shared_ptr<const SpectralStage> stage_;
  int sample_rate_hz_;
  Channels channels_;
  Report* report_;
  Framer framer_;
  PerFeature<std::optional<ArrayWriter>> writers_;
  std::optional<ClipFloor> floor_;
  int64_t step_frames_ = 0;
  bool takes_spans_ = false;
  bool finished_ = false;
};

void SpectralStage::run(Backend& backend, std::span<Operation* const> operations) const {
  const auto clips = as<SpectralOperation>(operations);
  RaggedBatch batch;
  for (const auto& clip : clips) clip.add_runs(batch);
  const FeatureRows output = [&] {
    if (clips.size() == 1 && !clips[0].unpacked_input().empty())
      return backend.analyze_frames_at(plan, batch, clips[0].unpacked_input());
    const std::span<float> input = backend.input(batch);
    for (size_t run = 0; const auto& clip : clips) clip.pack(batch, run, input);
    return backend.analyze_frames(plan, batch);
  }();
  for (size_t run = 0; auto& clip : clips) clip.commit(batch, run, output);
}

}  // namespace

std::unique_ptr<Operation> make_spectral_operation(const SpectralRequest& request,
                                                   Channels channels, Results& results,
                                                   const SpoolFactory& make_spool) {
  validate_channel_count(channels.count);
  return std::make_unique<SpectralOperation>(request, channels, results, make_spool);
}

}  // namespace spectrail
