#include "kernels/ops/spectral/inverse_stft.h"

#include <fmt/format.h>

#include <algorithm>

#include "kernels/design/decibels.h"
#include "kernels/design/dft.h"
#include "kernels/ops/spectral/heterodyne.h"

namespace spectrail {
namespace {

// Where the analysis window is 100 dB down, dividing would leave mostly float32 rounding.
constexpr double kMinRelativeWindow = 1e-5;
constexpr double kAudibleAliasingDb = -80;
constexpr size_t kMaxListedRanges = 100;

struct InverseParams {
  StftParams stft;
  InverseMethod method;

  bool operator==(const InverseParams&) const = default;
};

InverseParams inverse_params(const StftModel& model) {
  const bool aliases = model.stft.framing.window_length > model.stft.framing.n_fft;
  return {model.stft, model.method.value_or(aliases ? InverseMethod::kSummation
                                                    : InverseMethod::kLeastSquares)};
}

std::vector<double> product(const SynthesisWindow& synthesis, const std::vector<double>& analysis) {
  std::vector<double> values = synthesis.samples;
  for (int64_t n = synthesis.offset; double& value : values) {
    value *= n >= 0 && n < std::ssize(analysis) ? analysis[n] : 0;
    ++n;
  }
  return values;
}

class InverseStftStage final : public Stage {
 public:
  explicit InverseStftStage(const InverseParams& params)
      : InverseStftStage(params.stft.framing, params.method, make_window(params.stft)) {}

  void run(Backend& backend, std::span<Operation* const> operations) const override;

  SynthesisWindow synthesis;
  OverlapWeights weights;
  double min_weight;
  double aliasing_db;
  OverlapAddPlan plan;
  std::optional<Heterodyne> heterodyne;

 private:
  InverseStftStage(const Framing& framing, InverseMethod method, const std::vector<double>& window)
      : synthesis(make_synthesis_window(method, window, framing.n_fft, framing.hop)),
        weights(product(synthesis, window), framing.hop),
        min_weight(weights.peak() * kMinRelativeWindow *
                   (method == InverseMethod::kLeastSquares ? kMinRelativeWindow : 1)),
        aliasing_db(to_decibels(time_aliasing(synthesis, window, framing.n_fft, framing.hop))) {
    plan.framing = {framing.n_fft, static_cast<int>(synthesis.samples.size()), framing.hop};
    plan.fft_offset =
        static_cast<int>(wrap(framing.window_offset_in_fft() + synthesis.offset, framing.n_fft));
    for (const double value : synthesis.samples) {
      plan.window.push_back(static_cast<float>(value / framing.n_fft));
    }
    if (framing.heterodyne) heterodyne.emplace(framing);
  }
};

class InverseStftOperation final : public Resynthesis {
 public:
  InverseStftOperation(const StftModel& model, Results& results)
      : Resynthesis(model.stft.framing, model.sample_count),
        stage_(shared_stage<InverseStftStage>(inverse_params(model))),
        channel_count_(model.channels.count),
        report_(&results.report),
        writer_(results, {"waveform", DataType::kFloat32, model.channels.row_shape({})}),
        overlap_(channel_count_ * overlap()) {
    warn_of_aliasing();
  }

  void push(std::span<const float> rows) override {
    pending_.erase(pending_.begin(), pending_.begin() + pending_used_);
    pending_used_ = 0;
    pending_.insert(pending_.end(), rows.begin(), rows.end());
    if (const auto& heterodyne = stage_->heterodyne) {
      heterodyne->remodulate(received_frames(), channel_count_,
                             std::span(pending_).last(rows.size()));
    }
    receive(std::ssize(rows) / (channel_count_ * row_floats()));
  }

  void finish() override {
    settle_length();
    finishing_ = true;
  }

  std::optional<Step> next_step(size_t budget_bytes) override {
    if (const int64_t waiting = usable_frames() - done_frames_; waiting > 0) {
      const size_t frame_bytes = sizeof(float) * channel_count_ * (row_floats() + framing().hop);
      step_frames_ = rows_in_step(waiting, frame_bytes, channel_count_, budget_bytes);
      return Step{stage_.get(), this,
                  step_frames_ * frame_bytes + 2 * sizeof(float) * overlap_.size()};
    }
    if (std::exchange(finishing_, false)) flush();
    return std::nullopt;
  }

  // Each channel is a run of its own.
  void add_runs(RaggedBatch& batch) const {
    for (int c = 0; c < channel_count_; ++c) {
      batch.add(overlap() + step_frames_ * row_floats(), step_frames_);
    }
  }

  void pack(float*& input) const {
    const int64_t overlap = this->overlap();
    for (int c = 0; c < channel_count_; ++c) {
      input = std::copy_n(overlap_.begin() + c * overlap, overlap, input);
      for (int64_t f = 0; f < step_frames_; ++f) {
        const int64_t row = pending_used_ + (f * channel_count_ + c) * row_floats();
        input = std::copy_n(&pending_[row], row_floats(), input);
      }
    }
  }

  void commit(const float*& sums) {
    const int64_t hop = framing().hop;
    const int64_t overlap = this->overlap();
    const int64_t plane_floats = step_frames_ * hop + overlap;
    std::vector<float> samples;
    samples.reserve(step_frames_ * hop * channel_count_);
    for (int64_t f = 0; f < step_frames_; ++f) {
      normalize(done_frames_ + f, 0, hop, sums + f * hop, plane_floats, samples);
    }
    writer_.append(std::move(samples));
    for (int c = 0; c < channel_count_; ++c, sums += plane_floats) {
      std::copy_n(sums + step_frames_ * hop, overlap, overlap_.begin() + c * overlap);
    }
    done_frames_ += step_frames_;
    pending_used_ += step_frames_ * channel_count_ * row_floats();
  }

 private:
  int64_t overlap() const { return stage_->plan.framing.overlap(); }
  int64_t row_floats() const { return 2 * int64_t{framing().bin_count()}; }

  // Until the length is known, the last frames wait, since their samples may lie past the end.
  int64_t usable_frames() const {
    if (length()) return received_frames();
    const int64_t slack = framing().shortest_signal(received_frames()) - synthesis_start(0);
    return std::min(received_frames(), slack / framing().hop);
  }

  int64_t synthesis_start(int64_t frame) const {
    return framing().window_start(frame) + stage_->synthesis.offset;
  }

  // Appends the samples under synthesis window samples [begin, end) of `frame`, which must be the
  // last frame to reach them. `sums` starts at `begin`, with the channels `plane_floats` apart.
  void normalize(int64_t frame, int64_t begin, int64_t end, const float* sums, int64_t plane_floats,
                 std::vector<float>& samples) {
    const int64_t start = synthesis_start(frame);
    end = std::min(end, length().value_or(kMaxSampleCount) - start);
    for (int64_t n = std::max(begin, -start); n < end; ++n) {
      const double weight = stage_->weights.at(frame, n);
      if (std::abs(weight) <= stage_->min_weight) continue;
      leave_uncovered_until(start + n, samples);
      for (int c = 0; c < channel_count_; ++c) {
        samples.push_back(static_cast<float>(sums[c * plane_floats + n - begin] / weight));
      }
      ++report_->sample_count;
    }
  }

  void leave_uncovered_until(int64_t end, std::vector<float>& samples) {
    const int64_t begin = report_->sample_count;
    if (end <= begin) return;
    samples.resize(samples.size() + (end - begin) * channel_count_);
    report_->sample_count = end;
    report_->uncovered_count += end - begin;
    if (report_->uncovered.size() < kMaxListedRanges) report_->uncovered.push_back({begin, end});
  }

  void flush() {
    std::vector<float> samples;
    if (done_frames_ > 0) {
      normalize(done_frames_ - 1, framing().hop, stage_->plan.framing.window_length,
                overlap_.data(), overlap(), samples);
    }
    leave_uncovered_until(length().value_or(0), samples);
    writer_.append(std::move(samples));
    if (report_->uncovered_count > 0) warn_of_uncovered();
  }

  void warn_of_aliasing() const {
    if (stage_->aliasing_db > kAudibleAliasingDb) {
      report_->warnings.push_back(fmt::format(
          "time aliasing remains at {:.0f} dB; use a Portnoff window with lower side lobes, or a "
          "smaller hop",
          stage_->aliasing_db));
    }
    if (framing().window_length > framing().n_fft && framing().hop > 1 &&
        framing().padding != Padding::kFull) {
      report_->warnings.push_back(fmt::format(
          "without full padding, time aliasing remains in the first and last {} samples",
          stage_->synthesis.samples.size() / 2));
    }
  }

  void warn_of_uncovered() const {
    constexpr size_t kNamed = 4;
    std::vector<std::string> ranges;
    for (const SampleRange& range : report_->uncovered | std::views::take(kNamed)) {
      ranges.push_back(fmt::format("[{}, {})", range.begin, range.end));
    }
    if (report_->uncovered.size() > kNamed) ranges.emplace_back("...");
    report_->warnings.push_back(
        fmt::format("no window covers {} of the {} samples, so they are zero: {}",
                    report_->uncovered_count, report_->sample_count, fmt::join(ranges, ", ")));
  }

  std::shared_ptr<const InverseStftStage> stage_;
  int channel_count_;
  Report* report_;
  ArrayWriter writer_;
  std::vector<float> overlap_;  // of each channel: sums that later frames will add to
  std::vector<float> pending_;
  int64_t pending_used_ = 0;
  int64_t done_frames_ = 0;
  int64_t step_frames_ = 0;
  bool finishing_ = false;
};

void InverseStftStage::run(Backend& backend, std::span<Operation* const> operations) const {
  run_as_batch<InverseStftOperation>(backend, operations, [&](const RaggedBatch& batch) {
    return backend.overlap_add(plan, batch);
  });
}

}  // namespace

std::unique_ptr<Resynthesis> make_inverse_stft_operation(const StftModel& model, Results& results) {
  validate(model);
  return std::make_unique<InverseStftOperation>(model, results);
}

}  // namespace spectrail
