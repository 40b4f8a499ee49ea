// The candidates and the window's correction follow Boersma, "Accurate short-term
// analysis of the fundamental frequency and the harmonics-to-noise ratio of a sampled sound".
#include <algorithm>
#include <cmath>
#include <numbers>

#include "kernels/design/band_weights.h"
#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/pitch/network.h"
#include "kernels/ops/pitch/pitch.h"

namespace spectrail {
namespace {

constexpr double kPeriodsInWindow = 3.2;
constexpr double kBandSpacingHz = 800;
constexpr double kLagsInShortestCycle = 3.5;  // enough for a parabola

constexpr double kUsualVoicingThreshold = 0.33;
constexpr double kThresholdGain = 4;  // from its log odds to the network's
constexpr double kLagS = 0.1;
constexpr int kMaxLagFrames = 256;

// The autocorrelation of a Hann window, at a fraction of its length.
double hann_overlap(double lag) {
  const double turn = 2 * std::numbers::pi * lag;
  return (1 - lag) * (2 + std::cos(turn)) / 3 + std::sin(turn) / (2 * std::numbers::pi);
}

double log_odds(double share) {
  const double within = std::clamp(share, 1e-6, 1 - 1e-6);
  return std::log(within / (1 - within));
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

}  // namespace

RingBuffer& track_salience(Flow& flow, const PitchSpec& spec, const FrameGrid& grid,
                           int sample_rate_hz) {
  const PeriodKey key{sample_rate_hz, grid.hop(), spec.min_hz, spec.max_hz};
  RingBuffer& candidates =
      flow.compute(grid.count(flow.input), {grid.frames(flow.input, key.length())}, stage_of(key));
  const double hop_s = static_cast<double>(grid.hop()) / sample_rate_hz;
  const int lag = static_cast<int>(std::min<double>(kMaxLagFrames, kLagS / hop_s));
  const double least_odds =
      kThresholdGain * (log_odds(spec.voicing_threshold.value_or(kUsualVoicingThreshold)) -
                        log_odds(kUsualVoicingThreshold));
  RingBuffer& odds = score_candidates(flow, candidates, grid, sample_rate_hz);
  // Each frame is decided by the best path that ends a fixed number of frames later.
  RingBuffer& paths =
      flow.map(count_of(candidates, kPeriodRowFloats, lag),
               {rows_of(candidates, kPeriodRowFloats), rows_of(odds, kPeriodCandidates)}, 2,
               maps::ExtendPaths{static_cast<float>(least_odds), static_cast<float>(hop_s)},
               {.carry_floats = kWordsOf<maps::ExtendPaths::Paths>});
  return flow.map(
      count_of(candidates, kPeriodRowFloats),
      {rows_of(candidates, kPeriodRowFloats), rows_of(paths, 2, 0, lag)}, kPitchFloats,
      maps::FollowBestPath{static_cast<float>(spec.min_hz), static_cast<float>(spec.max_hz)});
}

}  // namespace spectrail
