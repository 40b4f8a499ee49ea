#include "kernels/ops/sines/peaks.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/design/bark.h"
#include "kernels/design/decibels.h"
#include "kernels/design/dft.h"
#include "kernels/ops/sines/window_choice.h"

namespace spectrail {
namespace {

struct PeakKey {
  PeakMeasure measure;
  int sample_rate_hz;
  int hop;
  WindowSpec window;
  int length;
  int n_fft;
  int max_count;
  double threshold_db;
  double min_hz;
  double max_hz;
  double preemphasis;

  bool operator==(const PeakKey&) const = default;

  PeakPlan plan() const {
    WindowSpec centred = window;
    centred.symmetric = length % 2 == 1;
    const std::vector<double> samples = make_window(centred, length);
    const double area = std::reduce(samples.begin(), samples.end());
    require(area > 0 && samples[length / 2] > 0,
            "the partials' window must be positive at its centre and in sum");
    // So scaled, a sinusoid's peak is its amplitude.
    PeakPlan made{{n_fft, length, hop, Padding::kNone, Alignment::kCenter, true}};
    for (const double sample : samples)
      made.window.push_back(static_cast<float>(2 * sample / area));
    for (int k = 0; k <= n_fft / 2; ++k) {
      made.emphasis.push_back(
          static_cast<float>(std::norm(1.0 - preemphasis * root_of_unity(k, n_fft)) + 1e-6));
    }
    const double bin_hz = static_cast<double>(sample_rate_hz) / n_fft;
    const auto bin_at = [&](double hz) {
      return static_cast<int>(std::min<double>(hz / bin_hz + 0.5, n_fft));
    };
    const int end_bin = std::min(bin_at(max_hz) + 1, n_fft / 2);
    made.rule = {measure,
                 n_fft,
                 max_count,
                 std::min(bin_at(min_hz), end_bin),
                 end_bin,
                 static_cast<float>(from_decibels(2 * threshold_db)),
                 static_cast<float>(bin_hz),
                 measure == PeakMeasure::kLobeSum
                     ? static_cast<float>(area / samples[length / 2] / n_fft)
                     : 1};
    return made;
  }
};

// Takes a stretch of frames at a time, with a step for those of each length.
class AdaptivePeaks final : public Node {
 public:
  AdaptivePeaks(RingBuffer& samples, const FrameGrid& grid, const WindowLengths& lengths,
                Tap choices, std::vector<SharedStage> stages)
      : cursor_(grid.count(samples),
                {grid.frames(samples, lengths[0]), grid.frames(samples, lengths[1]),
                 grid.frames(samples, lengths[2]), std::move(choices)}),
        stages_(std::move(stages)),
        hop_(grid.hop()),
        width_(stages_[0]->sizes.row) {}

  void work() override {
    if (!rows_.empty() && pending_ == Pending{}) {
      output.append(rows_);
      cursor_.advance(std::ssize(rows_) / width_);
      rows_.clear();
    }
    if (cursor_.is_done()) output.close();
  }

  std::optional<Step> next_step(size_t budget_bytes) override {
    if (rows_.empty()) sort_frames(2 * stages_[0]->step_rows(hop_, budget_bytes));
    for (size_t w = 0; w < pending_.size(); ++w) {
      if (!pending_[w].empty()) return send(w, stages_[w]->step_rows(hop_, budget_bytes));
    }
    return std::nullopt;
  }

 private:
  using Pending = std::array<std::vector<int64_t>, 3>;

  void sort_frames(int64_t most) {
    const int64_t count = cursor_.cover(most);
    rows_.resize(count * width_);
    for (int64_t frame = cursor_.row(); frame < cursor_.row() + count; ++frame) {
      pending_[static_cast<size_t>(*cursor_.read(pending_.size(), frame))].push_back(frame);
    }
  }

  Step send(size_t w, int64_t most) {
    std::vector<int64_t>& frames = pending_[w];
    const int64_t count = std::min(most, std::ssize(frames));
    step_.clear();
    for (int64_t first = 0, end = 1; end <= count; ++end) {
      if (end < count && frames[end] == frames[end - 1] + 1) continue;
      step_.add_run({}, cursor_.read_run(w, frames[first], end - first), end - first);
      first = end;
    }
    return step_.send(*stages_[w], [this, &frames, count](std::span<const float> peaks) {
      for (int64_t i = 0; i < count; ++i) {
        std::copy_n(&peaks[i * width_], width_, &rows_[(frames[i] - cursor_.row()) * width_]);
      }
      frames.erase(frames.begin(), frames.begin() + count);
    });
  }

  Cursor cursor_;
  std::vector<SharedStage> stages_;
  int hop_;
  int64_t width_;
  std::vector<float> rows_;
  Pending pending_;
  NodeStep step_;
};

// In dB of full scale, which is taken as 96 dB SPL. The curve is Terhardt's.
double hearing_threshold_db(double hz) {
  const double khz = std::max(hz, 10.0) / 1000;
  return 3.64 * std::pow(khz, -0.8) - 6.5 * std::exp(-0.6 * std::pow(khz - 3.3, 2)) +
         1e-3 * std::pow(khz, 4) - 96;
}

// A peak masks what lies under a triangle on the Bark scale. The triangles' sides are parallel, so
// one pass each way finds the highest.
void drop_masked(const float* peaks, int64_t slots, int64_t fields, float* audible) {
  constexpr double kMarginDb = 16;
  constexpr double kUpwardDbPerBark = 15;
  constexpr double kDownwardDbPerBark = 27;
  struct Masker {
    double bark;
    double level_db;
    bool heard;
  };
  std::vector<Masker> maskers;
  double upward = -INFINITY;
  for (int64_t i = 0; i < slots && peaks[kPeakAmplitude * slots + i] > 0; ++i) {
    const double bark = hz_to_bark(peaks[i]);
    const double level_db = to_decibels(peaks[kPeakAmplitude * slots + i]);
    const double mask_db = upward - kUpwardDbPerBark * bark - kMarginDb;
    maskers.push_back(
        {bark, level_db, level_db >= std::max(mask_db, hearing_threshold_db(peaks[i]))});
    upward = std::max(upward, level_db + kUpwardDbPerBark * bark);
  }
  for (double downward = -INFINITY; Masker & peak : maskers | std::views::reverse) {
    if (peak.level_db < downward + kDownwardDbPerBark * peak.bark - kMarginDb) peak.heard = false;
    downward = std::max(downward, peak.level_db - kDownwardDbPerBark * peak.bark);
  }
  for (int64_t i = 0; i < std::ssize(maskers); ++i) {
    if (!maskers[i].heard) continue;
    for (int64_t field = 0; field < fields; ++field)
      audible[field * slots] = peaks[field * slots + i];
    ++audible;
  }
}

std::optional<int> fixed_length(const PartialSpec& spec) {
  if (spec.window_length) return spec.window_length;
  if (spec.window && !spec.window->samples.empty())
    return static_cast<int>(spec.window->samples.size());
  return spec.n_fft;
}

}  // namespace

RingBuffer& find_peaks(Flow& flow, const PartialSpec& spec, PeakMeasure measure,
                       const FrameGrid& grid, int sample_rate_hz) {
  // A parabola is exact under a Gaussian. Sums want the narrow lobes of a Hann window, and no
  // padding, under which side lobes would be peaks.
  const bool sums = measure == PeakMeasure::kLobeSum;
  const auto stage_for = [&](int length) {
    return stage_of(PeakKey{measure, sample_rate_hz, grid.hop(),
                            spec.window.value_or(WindowSpec{sums ? "hann" : "gaussian"}), length,
                            sums ? length : spec.n_fft.value_or(length), spec.max_count,
                            spec.threshold_db, spec.min_hz, spec.max_hz.value_or(INFINITY),
                            spec.preemphasis});
  };
  RingBuffer* peaks = nullptr;
  if (const std::optional<int> length = fixed_length(spec)) {
    peaks =
        &flow.compute(grid.count(flow.input), grid.frames(flow.input, *length), stage_for(*length));
  } else {
    const WindowLengths lengths = usual_window_lengths(sample_rate_hz);
    peaks = &flow.add(std::make_unique<AdaptivePeaks>(
        flow.input, grid, lengths, choose_windows(flow, grid, lengths),
        std::vector{stage_for(lengths[0]), stage_for(lengths[1]), stage_for(lengths[2])}));
  }
  if (!spec.reject_masked) return *peaks;
  const int64_t slots = spec.max_count;
  const int64_t fields = PeakRule{measure}.field_count();
  return flow.map(
      count_of(*peaks, fields * slots), {rows_of(*peaks, fields * slots)}, fields * slots,
      [=](int64_t, auto taps, float* audible) { drop_masked(taps[0], slots, fields, audible); });
}

}  // namespace spectrail
