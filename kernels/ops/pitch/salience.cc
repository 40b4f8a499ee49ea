// The candidates, their costs and the window's correction follow Boersma, "Accurate short-term
// analysis of the fundamental frequency and the harmonics-to-noise ratio of a sampled sound".
#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "kernels/design/band_weights.h"
#include "kernels/design/dft.h"
#include "kernels/ops/pitch/pitch.h"

namespace spectrail {
namespace {

constexpr double kPeriodsInWindow = 3.2;
constexpr double kBandSpacingHz = 800;
constexpr double kLagsInShortestCycle = 3.5;  // enough for a parabola

constexpr double kUsualVoicingThreshold = 0.33;
constexpr double kLagS = 0.2;
constexpr int kMaxLagFrames = 256;
// Against a salience that lasts 10 ms.
constexpr float kOctaveJumpCost = 1;
constexpr float kVoicingChangeCost = 0.4F;
constexpr float kLastingHz = 250;
constexpr float kFadingCost = 0.8F;
// Far under the recent peak level, a frame is more likely to hold hum or reverberation.
constexpr float kQuietDb = 20;
constexpr float kQuietCostPerDb = 0.03F;
constexpr float kPeakFallDbPerS = 3;

// The autocorrelation of a Hann window, at a fraction of its length.
double hann_overlap(double lag) {
  const double turn = 2 * std::numbers::pi * lag;
  return (1 - lag) * (2 + std::cos(turn)) / 3 + std::sin(turn) / (2 * std::numbers::pi);
}

struct PeriodKey {
  int sample_rate_hz;
  int hop;
  double min_hz;
  double max_hz;

  bool operator==(const PeriodKey&) const = default;

  int length() const { return fast_fft_size(kPeriodsInWindow * sample_rate_hz / min_hz - 0.5); }

  PeriodPlan plan() const {
    const int n_fft = length();
    const double bin_hz = static_cast<double>(sample_rate_hz) / n_fft;
    const double top_hz = std::min(std::max(4500.0, 2.2 * max_hz), sample_rate_hz / 2.0);
    const int bins = std::min(n_fft / 2, static_cast<int>(top_hz / bin_hz)) + 1;
    PeriodPlan made{.framing = {n_fft, n_fft, hop},
                    .lag_fft_size = fast_fft_size(kLagsInShortestCycle * top_hz / bin_hz)};
    for (const double value : make_window({}, n_fft))
      made.window.push_back(static_cast<float>(value / n_fft));

    std::vector<double> peaks_hz{0};
    while (peaks_hz.back() < top_hz)
      peaks_hz.push_back(peaks_hz.back() + std::max(kBandSpacingHz, 8 * bin_hz));
    made.bands = make_triangles(peaks_hz, bin_hz, n_fft / 2 + 1);
    made.shares = share_bins(made.bands, n_fft / 2 + 1);
    const auto is_rumble = [&](int k) { return k < 2 || k * bin_hz < 0.7 * min_hz; };
    for (const MelBand& band : made.bands.bands) {
      const double area = area_of(made.bands, band);
      for (int i = 0; i < band.bin_count; ++i) {
        made.bands.weights[band.first_weight + i] *=
            is_rumble(band.first_bin + i) ? 0 : static_cast<float>(1 / area);
      }
    }
    // High harmonics smear when the pitch moves, so they count for less.
    for (int k = 0; k < bins; ++k) {
      const double fade =
          std::clamp(3 * (1 - k * bin_hz / std::max(4500.0, 2.2 * max_hz)), 0.0, 1.0);
      made.taper.push_back(is_rumble(k) ? 0 : static_cast<float>(fade / (1 + k * bin_hz / 3000)));
    }

    const double lag_rate_hz = bin_hz * made.lag_fft_size;
    made.lag_rate_hz = static_cast<float>(lag_rate_hz);
    made.first_lag = std::max(2, static_cast<int>(lag_rate_hz / max_hz));
    for (int lag = 0; lag <= std::ceil(lag_rate_hz / min_hz) + 1; ++lag) {
      const double overlap = hann_overlap(static_cast<double>(lag) / made.lag_fft_size);
      made.lags.push_back(
          {static_cast<float>(1 / overlap), static_cast<float>(std::pow(overlap, 0.2)),
           static_cast<float>(0.02 * std::log2(lag_rate_hz / std::max(1, lag) / 200))});
    }
    return made;
  }
};

// Decides each frame by the best path that ends a fixed number of frames later.
class Viterbi {
 public:
  Viterbi(const PitchSpec& spec, double hop_s, int lag)
      : threshold_(static_cast<float>(spec.voicing_threshold.value_or(kUsualVoicingThreshold))),
        min_hz_(static_cast<float>(spec.min_hz)),
        max_hz_(static_cast<float>(spec.max_hz)),
        hop_s_(static_cast<float>(hop_s)),
        sources_(lag + 1) {}

  void operator()(int64_t frame, std::span<const float* const> taps, float* output) {
    const int64_t last = frame + std::ssize(sources_) - 1;
    for (; next_ <= last; ++next_) extend(taps[0] + (next_ - frame) * kPeriodRowFloats);
    auto state = static_cast<int>(std::ranges::max_element(scores_) - scores_.begin());
    for (int64_t f = last; f > frame; --f) state = sources_[f % sources_.size()][state];
    const float* const candidate = taps[0] + (state == kUnvoiced ? 0 : 2 * state);
    output[0] = state == kUnvoiced ? 0 : std::clamp(candidate[0], min_hz_, max_hz_);
    output[1] = std::clamp(candidate[1], 0.0F, 1.0F);
  }

 private:
  static constexpr int kUnvoiced = kPeriodCandidates;
  static constexpr int kStates = kPeriodCandidates + 1;
  using Values = std::array<float, kStates>;

  float unvoiced_salience(float power) {
    const float level_db = 10 / std::numbers::ln10_v<float> * fast_log(power + kTiny);
    peak_db_ = std::max(level_db, peak_db_ - kPeakFallDbPerS * hop_s_);
    return threshold_ + std::clamp((peak_db_ - level_db - kQuietDb) * kQuietCostPerDb, 0.0F, 1.0F);
  }

  // A short period that is true shows at its multiples too, which are then the next candidates. The
  // ringing of a formant in noise dies away instead.
  float fading(const float* row) const {
    const auto multiples = static_cast<int64_t>(row[0] / std::max(kLastingHz, 2 * min_hz_));
    return row[1] - row[2 * std::min<int64_t>(multiples, kPeriodCandidates - 1) + 1];
  }

  void extend(const float* row) {
    const float weight = hop_s_ / 0.01F;
    Values octaves{};
    Values scores{};
    for (int s = 0; s < kStates; ++s) {
      const bool voiced = s != kUnvoiced;
      const float* const candidate = row + int64_t{2} * s;
      octaves[s] = voiced ? fast_log(candidate[0] + 1) / std::numbers::ln2_v<float> : 0;
      float best = -INFINITY;
      int source = kUnvoiced;
      for (int from = 0; from < kStates; ++from) {
        const float cost = voiced == (from != kUnvoiced)
                               ? kOctaveJumpCost * std::abs(octaves[s] - octaves_[from])
                               : kVoicingChangeCost;
        source = scores_[from] - cost > best ? from : source;
        best = larger(best, scores_[from] - cost);
      }
      sources_[next_ % sources_.size()][s] = static_cast<uint8_t>(source);
      if (!voiced) {
        scores[s] = best + weight * (unvoiced_salience(row[kPeriodRowFloats - 1]) +
                                     kFadingCost * fading(row));
      } else {
        scores[s] = candidate[0] > 0 ? best + weight * candidate[1] : -INFINITY;
      }
    }
    for (int s = 0; s < kStates; ++s) scores_[s] = scores[s] - scores[kUnvoiced];
    octaves_ = octaves;
  }

  float threshold_;
  float min_hz_;
  float max_hz_;
  float hop_s_;
  std::vector<std::array<uint8_t, kStates>> sources_;  // a ring: each state's best forerunner
  int64_t next_ = 0;
  Values scores_{};
  Values octaves_{};
  float peak_db_ = -INFINITY;
};

}  // namespace

RingBuffer& track_salience(Flow& flow, const PitchSpec& spec, const FrameGrid& grid,
                           int sample_rate_hz) {
  const PeriodKey key{sample_rate_hz, grid.hop(), spec.min_hz, spec.max_hz};
  RingBuffer& candidates =
      flow.compute(grid.count(flow.input), grid.frames(flow.input, key.length()), stage_of(key));
  const double hop_s = static_cast<double>(grid.hop()) / sample_rate_hz;
  const int lag = static_cast<int>(std::min<double>(kMaxLagFrames, kLagS / hop_s));
  return flow.map(count_of(candidates, kPeriodRowFloats),
                  {rows_of(candidates, kPeriodRowFloats, 0, lag)}, kPitchFloats,
                  Viterbi(spec, hop_s, lag));
}

}  // namespace spectrail
