#include <fmt/core.h>

#include <cmath>
#include <map>

#include "client/dataset/support/text.h"
#include "client/plot/views/timeline.h"
#include "kernels/design/decibels.h"
#include "kernels/design/mel_scale.h"
#include "server/core/messages/options.h"

namespace spectrail::plot {
namespace {

// They stand out from every colour of the map.
constexpr Pen kTrackPen{{0, 0.65F, 1}, 1.4};
constexpr Pen kF0Pen{{0, 0.85F, 0.3F}, 3};
constexpr Pen kTransientPen{kWhite, 1.5, 0.85};

// From `first` to before `end`, and one at least: the cells whose centres lie in the range, where
// cell i spans from i to i + 1, or else the nearest.
std::pair<size_t, size_t> cells_in(double low, double high, size_t count) {
  const auto cell = [=](double at) {
    return static_cast<size_t>(std::clamp(at, 0.0, static_cast<double>(count - 1)));
  };
  if (high - low < 1) return {cell((low + high) / 2), cell((low + high) / 2) + 1};
  return {cell(low + 0.5), std::max(cell(low + 0.5), cell(high - 0.5)) + 1};
}

// `bin_at` is to frequencies what Timeline::row_at is to times.
void draw_levels(Chart& chart, const Timeline& levels, const std::function<double(double)>& bin_at,
                 bool are_magnitudes, const Axis& scale) {
  float peak = std::numeric_limits<float>::min();
  for (const std::vector<float>& row : levels.rows) peak = std::max(peak, std::ranges::max(row));
  // The highest, so that no narrow peak falls between pixels.
  const auto level_in = [&](Range seconds, Range hz) {
    const auto [first_row, end_row] =
        cells_in(levels.row_at(seconds.low), levels.row_at(seconds.high), levels.rows.size());
    const auto [first, end] = cells_in(bin_at(hz.low), bin_at(hz.high), levels.rows[0].size());
    float highest = 0;
    for (size_t row = first_row; row < end_row; ++row) {
      highest = std::max(highest,
                         std::ranges::max(std::span(levels.rows[row]).subspan(first, end - first)));
    }
    return (are_magnitudes ? 20 : 10) * std::log10(double{highest} / peak);
  };
  chart.shade(level_in, scale);
}

// Weak partials fade, or they would hide the picture.
void draw_tracks(Chart& chart, const Timeline& tracks, const Timeline& frequencies,
                 const Timeline& amplitudes) {
  constexpr double kHiddenDb = 60;  // under the loudest
  constexpr double kFadeDb = 25;
  float loudest = 0;
  for (const auto& row : amplitudes.rows) loudest = std::max(loudest, std::ranges::max(row));
  for (size_t row = 1; row < tracks.rows.size(); ++row) {
    for (size_t slot = 0; slot < tracks.rows[row].size(); ++slot) {
      const Point from{tracks.time_of(row - 1), frequencies.rows[row - 1][slot]};
      const Point to{tracks.time_of(row), frequencies.rows[row][slot]};
      if (from.y == 0 || to.y == 0 || tracks.rows[row][slot] != tracks.rows[row - 1][slot])
        continue;
      Pen pen = kTrackPen;
      pen.opacity =
          std::min(1.0, (kHiddenDb + to_decibels(amplitudes.rows[row][slot] / loudest)) / kFadeDb);
      if (pen.opacity > 0) chart.line(std::vector{from, to}, pen);
    }
  }
  chart.name("Partial tracks", kTrackPen);
}

void draw_f0(Chart& chart, const Timeline& f0) {
  std::vector<Point> run;
  for (size_t row = 0; row < f0.rows.size(); ++row) {
    const double hz = f0.rows[row][0];
    const bool is_leap = !run.empty() && (hz > 1.25 * run.back().y || 1.25 * hz < run.back().y);
    if (is_leap) chart.line(std::exchange(run, {}), kF0Pen);
    if (hz > 0) run.push_back({f0.time_of(row), hz});
  }
  chart.line(run, kF0Pen);
  chart.name("f0", kF0Pen);
}

void draw_transients(Chart& chart, const Timeline& transientness, double threshold) {
  const auto& rows = transientness.rows;
  for (size_t row = 0; row < rows.size(); ++row) {
    const bool is_peak = (row == 0 || rows[row][0] > rows[row - 1][0]) &&
                         (row + 1 == rows.size() || rows[row][0] >= rows[row + 1][0]);
    if (is_peak && rows[row][0] >= threshold)
      chart.vertical_rule(transientness.time_of(row), kTransientPen);
  }
  chart.name("Transients", kTransientPen);
}

// The frequency axis, and where a frequency lies among a row's values.
std::pair<Axis, std::function<double(double)>> frequencies_of(const SpectralParams& params,
                                                              const PlotOptions& options,
                                                              bool as_mel) {
  if (!as_mel) {
    const double bin_hz = 1.0 * params.sample_rate_hz / params.stft.framing.n_fft;
    return {options.frequency_axis(params.sample_rate_hz, 2 * bin_hz, false),
            [=](double hz) { return hz / bin_hz + 0.5; }};
  }
  const std::vector<double> corners_hz = corner_frequencies_hz(params.mel, params.sample_rate_hz);
  require(corners_hz.back() - corners_hz.front() >= 0.1, "the mel bands are too narrow to draw");
  const Axis axis{"Frequency (Hz), on the mel scale",
                  corners_hz.front(),
                  corners_hz.back(),
                  {[scale = params.mel.scale](double hz) { return hz_to_mel(hz, scale); },
                   [scale = params.mel.scale](double mel) { return mel_to_hz(mel, scale); }}};
  return {axis, [axis, count = params.mel.band_count](double hz) {
            return axis.share_of(hz) * (count + 1) - 0.5;
          }};
}

}  // namespace

Figure plot_spectrogram(const dataset::Service& service, const PlotOptions& options, bool as_mel) {
  static const std::map<Overlay, const char*> kFeatures{
      {Overlay::kTracks, "sines"}, {Overlay::kF0, "f0"}, {Overlay::kTransients, "transientness"}};
  const std::string feature = as_mel ? "mel" : "spectrogram";
  v1::AnalyzeConfig config = options.analysis;
  config.add_features(feature);
  for (const Overlay overlay : options.overlays) config.add_features(kFeatures.at(overlay));

  const Range seconds{options.start_s, options.end_s.value_or(INFINITY)};
  std::map<std::string, Timeline> arrays;
  const Passage passage =
      analyze_passage(service, options, config, seconds, [&](const FrameRow& row) {
        if (row.time_s < seconds.low - row.hop_s || row.time_s > seconds.high + row.hop_s) return;
        Timeline& timeline = arrays[row.array];
        timeline.least_row_count = options.width;
        timeline.keeps_maxima = row.array == feature || row.array == "transientness";
        timeline.add(row);
      });
  const Axis time{"Time (s)", seconds.low, std::min(seconds.high, passage.end_s)};
  require(arrays.contains(feature) && time.max - time.min >= 1e-6, "there is no frame to draw");

  const Framing& framing = passage.params.stft.framing;
  Figure figure = options.make_figure(fmt::format(
      "{}: {}FFT of {}, hop of {}", dataset::printable(options.input.filename().native()),
      as_mel ? fmt::format("{} mel bands, ", passage.params.mel.band_count) : "", framing.n_fft,
      framing.hop));
  const auto [frequency, bin_at] = frequencies_of(passage.params, options, as_mel);
  Chart chart = figure.add_chart(time, frequency, {0, 1}, true);
  draw_levels(chart, arrays[feature], bin_at, passage.params.magnitude,
              options.level_axis("dB from the peak", 0, 80));
  if (options.overlays.contains(Overlay::kTracks))
    draw_tracks(chart, arrays["sines.track"], arrays["sines.frequency"], arrays["sines.amplitude"]);
  if (options.overlays.contains(Overlay::kF0)) draw_f0(chart, arrays["f0"]);
  if (options.overlays.contains(Overlay::kTransients)) {
    draw_transients(chart, arrays["transientness"],
                    core::to_analysis_spec(config).partials.transient_threshold);
  }
  return figure;
}

}  // namespace spectrail::plot
