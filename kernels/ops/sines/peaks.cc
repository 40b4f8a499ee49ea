#include "kernels/ops/sines/peaks.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/design/bark.h"
#include "kernels/design/decibels.h"
#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"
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

struct AdaptivePeakKey {
  std::array<PeakKey, 3> keys;

  bool operator==(const AdaptivePeakKey&) const = default;
  AdaptivePeakPlan plan() const { return {{keys[0].plan(), keys[1].plan(), keys[2].plan()}}; }
};

Table make_bark_edges() {
  std::array<float, 27> edges_hz{};
  for (size_t bark = 0; bark < edges_hz.size(); ++bark)
    edges_hz[bark] = static_cast<float>(bark_to_hz(static_cast<double>(bark)));
  return Table::of(edges_hz);
}

std::optional<int> fixed_length(const PartialSpec& spec) {
  if (spec.window_length) return spec.window_length;
  if (spec.window && !spec.window->samples.empty())
    return static_cast<int>(spec.window->samples.size());
  return spec.n_fft;
}

// `key_for` gives the stage for a window's length.
template <class KeyFor>
RingBuffer& find_by_octaves(Flow& flow, const FrameGrid& grid, int sample_rate_hz, KeyFor key_for) {
  constexpr double kOverlap = maps::MergePeaks::kOverlap;
  const Count frames = grid.count(flow.input);
  std::vector<Tap> taps;
  std::vector<float> crossovers_hz;
  for (const OctaveWindow& octave : octave_windows(sample_rate_hz)) {
    PeakKey key = key_for(octave.length);
    key.min_hz = std::max(key.min_hz, octave.low_hz / kOverlap);
    key.max_hz = std::min(key.max_hz, octave.high_hz * kOverlap);
    const SharedStage stage = stage_of(key);
    taps.push_back(rows_of(flow.compute(frames, {grid.frames(flow.input, octave.length)}, stage),
                           stage->sizes.row));
    crossovers_hz.push_back(static_cast<float>(octave.high_hz));
  }
  const PeakKey key = key_for(0);  // for what all the windows have in common
  const maps::MergePeaks merge{key.max_count, PeakRule{key.measure}.field_count(),
                               static_cast<int>(taps.size()), static_cast<float>(key.preemphasis),
                               1 / static_cast<float>(sample_rate_hz)};
  RingBuffer& merged =
      flow.map(frames, taps, merge.row_floats(), merge, {Table::of(crossovers_hz)});
  return concatenate(flow, frames, {columns_of(merged, merge.row_floats(), 0, taps[0].length)});
}

}  // namespace

RingBuffer& find_peaks(Flow& flow, const PartialSpec& spec, PeakMeasure measure,
                       const FrameGrid& grid, int sample_rate_hz, RingBuffer* pitch) {
  // A parabola is exact under a Gaussian. Sums want the narrow lobes of a Hann window, and no
  // padding, under which side lobes would be peaks.
  const bool sums = measure == PeakMeasure::kLobeSum;
  const auto key_for = [&](int length) {
    return PeakKey{measure,         sample_rate_hz,
                   grid.hop(),      spec.window.value_or(WindowSpec{sums ? "hann" : "gaussian"}),
                   length,          sums ? length : spec.n_fft.value_or(length),
                   spec.max_count,  spec.threshold_db,
                   spec.min_hz,     spec.max_hz.value_or(INFINITY),
                   spec.preemphasis};
  };
  const Count frames = grid.count(flow.input);
  RingBuffer* peaks = nullptr;
  if (const std::optional<int> length = fixed_length(spec)) {
    peaks = &flow.compute(frames, {grid.frames(flow.input, *length)}, stage_of(key_for(*length)));
  } else if (spec.windows == PartialWindows::kOctaves) {
    peaks = &find_by_octaves(flow, grid, sample_rate_hz, key_for);
  } else {
    const WindowLengths lengths = usual_window_lengths(sample_rate_hz);
    const AdaptivePeakKey key{{key_for(lengths[0]), key_for(lengths[1]), key_for(lengths[2])}};
    RingBuffer& choices = spec.windows == PartialWindows::kPitch
                              ? fit_windows(flow, *pitch, lengths, sample_rate_hz)
                              : choose_windows(flow, grid, lengths);
    peaks = &flow.compute(frames, {grid.frames(flow.input, lengths[2]), rows_of(choices, 1)},
                          stage_of(key));
  }
  if (!spec.reject_masked) return *peaks;
  const int64_t slots = spec.max_count;
  const int64_t fields = PeakRule{measure}.field_count();
  return flow.map(count_of(*peaks, fields * slots), {rows_of(*peaks, fields * slots)},
                  fields * slots, maps::DropMasked{slots, fields}, {make_bark_edges()});
}

}  // namespace spectrail
