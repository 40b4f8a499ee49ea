#include "kernels/ops/spectral/inverse_stft.h"

#include <fmt/format.h>

#include <algorithm>

#include "kernels/support/error.h"

namespace spectrail {
namespace {

// Where the windows are 100 dB down, dividing would leave mostly float32 rounding.
constexpr double kMinRelativeWeight = 1e-10;
constexpr size_t kMaxListedRanges = 100;

class InverseStftStage final : public Stage {
 public:
  explicit InverseStftStage(const StftParams& params) {
    const Framing& framing = params.framing;
    const std::vector<double> window = make_window(params.window, framing.window_length);
    plan.framing = framing;
    plan.window.resize(window.size());
    weights_.resize(window.size());
    for (int64_t n = framing.window_length - 1; n >= 0; --n) {
      plan.window[n] = static_cast<float>(window[n] / framing.n_fft);
      weights_[n] = window[n] * window[n] + weight_from(n + framing.hop);
      min_weight = std::max(min_weight, kMinRelativeWeight * window[n] * window[n]);
    }
  }

  void run(Backend& backend, std::span<Operation* const> operations) const override;

  // The sum of w^2 at window samples n, n + hop, n + 2 hop, ...
  double weight_from(int64_t n) const { return n < std::ssize(weights_) ? weights_[n] : 0; }

  OverlapAddPlan plan;
  double min_weight = 0;

 private:
  std::vector<double> weights_;
};

class InverseStftOperation final : public Operation {
 public:
  InverseStftOperation(const StftModel& model, Results& results)
      : stage_(shared_stage<InverseStftStage>(model.stft)),
        channel_count_(model.channels.count),
        length_(model.sample_count),
        report_(&results.report),
        writer_(results, {"waveform", DataType::kFloat32, model.channels.row_shape({})}),
        overlap_(static_cast<size_t>(channel_count_) * framing().overlap()) {}

  void push(std::span<const float> rows) override {
    pending_.erase(pending_.begin(), pending_.begin() + pending_used_);
    pending_used_ = 0;
    pending_.insert(pending_.end(), rows.begin(), rows.end());
    if (length_ && received_frames() > framing().frame_count(*length_)) reject_frame_count("more");
  }

  void finish() override {
    if (!length_) {
      const int64_t frames = received_frames();
      require(frames > 0, "the STFT has no frames");
      length_ = std::max(framing().shortest_signal(frames), framing().window_start(frames));
    } else if (received_frames() != framing().frame_count(*length_)) {
      reject_frame_count(std::to_string(received_frames()));
    }
    finishing_ = true;
  }

  std::optional<Step> next_step(size_t budget_bytes) override {
    if (const int64_t waiting = received_frames() - done_frames_; waiting > 0) {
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
      batch.add(framing().overlap() + step_frames_ * row_floats(), step_frames_);
    }
  }

  // This and commit() move their pointer past the operation's runs.
  void pack(float*& input) const {
    const int64_t overlap = framing().overlap();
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
    const int64_t overlap = framing().overlap();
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
  const Framing& framing() const { return stage_->plan.framing; }
  int64_t row_floats() const { return 2 * int64_t{framing().bin_count()}; }

  int64_t received_frames() const {
    return done_frames_ + (std::ssize(pending_) - pending_used_) / (channel_count_ * row_floats());
  }

  [[noreturn]] void reject_frame_count(const std::string& received) const {
    const int64_t length = length_.value_or(0);
    reject(
        "a length of {} samples takes {} frames, but the STFT has {}; correct the length or "
        "leave it out",
        length, framing().frame_count(length), received);
  }

  // Appends the samples under window samples [begin, end) of `frame`, which must be the last frame
  // to reach them. `sums` starts at `begin`, with the channels `plane_floats` apart.
  void normalize(int64_t frame, int64_t begin, int64_t end, const float* sums, int64_t plane_floats,
                 std::vector<float>& samples) {
    const int64_t start = framing().window_start(frame);
    if (length_) end = std::min(end, *length_ - start);
    for (int64_t n = std::max(begin, -start); n < end; ++n) {
      // The second term takes away the frames that would have come before the first.
      const double weight =
          stage_->weight_from(n) - stage_->weight_from(n + (frame + 1) * framing().hop);
      if (weight <= stage_->min_weight) continue;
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
      normalize(done_frames_ - 1, framing().hop, framing().window_length, overlap_.data(),
                framing().overlap(), samples);
    }
    leave_uncovered_until(length_.value_or(0), samples);
    writer_.append(std::move(samples));
    if (report_->uncovered_count > 0) warn_of_uncovered();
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
  std::optional<int64_t> length_;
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
  const auto clips = as<InverseStftOperation>(operations);
  RaggedBatch batch;
  for (const auto& clip : clips) clip.add_runs(batch);
  for (float* input = backend.input(batch).data(); const auto& clip : clips) clip.pack(input);
  const float* sums = backend.overlap_add(plan, batch).data();
  for (auto& clip : clips) clip.commit(sums);
}

}  // namespace

std::unique_ptr<Operation> make_inverse_stft_operation(const StftModel& model, Results& results) {
  validate(model);
  return std::make_unique<InverseStftOperation>(model, results);
}

}  // namespace spectrail
