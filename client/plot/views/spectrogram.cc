#include <fmt/core.h>

#include <cmath>
#include <map>

#include "client/dataset/support/text.h"
#include "client/plot/views/spectrogram_views.h"
#include "client/plot/views/timeline.h"
#include "kernels/design/decibels.h"
#include "server/core/messages/options.h"

namespace spectrail::plot {
namespace {

// They stand out from every colour of the map.
constexpr Pen kTrackPen{{0, 0.65F, 1}, 1.4};
constexpr Pen kF0Pen{{0, 0.85F, 0.3F}, 3};
constexpr Pen kTransientPen{kWhite, 1.5, 0.85};
constexpr Pen kVoicePen{{0, 0.85F, 0.3F}, 3.5};
constexpr Pen kFormantPen{{0, 0.9F, 0.9F}, 3.5};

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

// Every `step`th value of a row is a frequency, or 0.
void draw_dots(Chart& chart, const Timeline& frequencies, size_t step, std::string_view name,
               Pen pen) {
  for (size_t row = 0; row < frequencies.rows.size(); ++row) {
    for (size_t i = 0; i < frequencies.rows[row].size(); i += step) {
      if (const double hz = frequencies.rows[row][i]; hz > 0)
        chart.dot({frequencies.time_of(row), hz}, pen);
    }
  }
  chart.name(name, pen, true);
}

}  // namespace

Figure plot_spectrogram(const dataset::Service& service, const PlotOptions& options, View kind) {
  const SpectrogramView& view = *find_spectrogram_view(kind);
  const std::string feature(view.feature);
  v1::AnalyzeConfig config = options.analysis;
  config.add_features(feature);
  static const std::map<Overlay, const char*> kFeatures{{Overlay::kTracks, "sines"},
                                                        {Overlay::kF0, "f0"},
                                                        {Overlay::kTransients, "transientness"},
                                                        {Overlay::kFormants, "formants"},
                                                        {Overlay::kMultiF0, "multi-f0"}};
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

  const AnalysisSpec spec = core::to_analysis_spec(config);
  const Columns columns =
      view.columns({options, spec, passage.params, arrays[feature].rows[0].size()});
  Figure figure = options.make_figure(
      fmt::format("{}: {}, hop of {}", dataset::printable(options.input.filename().native()),
                  columns.description, passage.params.stft.framing.hop));
  Chart chart = figure.add_chart(time, columns.axis, {0, 1}, true);
  draw_levels(chart, arrays[feature], columns.column_at, columns.are_magnitudes,
              options.level_axis("dB from the peak", 0, view.range_db));
  if (options.overlays.contains(Overlay::kTracks))
    draw_tracks(chart, arrays["sines.track"], arrays["sines.frequency"], arrays["sines.amplitude"]);
  if (options.overlays.contains(Overlay::kF0)) draw_f0(chart, arrays["f0"]);
  if (options.overlays.contains(Overlay::kMultiF0))
    draw_dots(chart, arrays["multi-f0"], 1, "Voices", kVoicePen);
  if (options.overlays.contains(Overlay::kFormants))
    draw_dots(chart, arrays["formants"], 2, "Formants", kFormantPen);
  if (options.overlays.contains(Overlay::kTransients))
    draw_transients(chart, arrays["transientness"], spec.partials.transient_threshold);
  return figure;
}

}  // namespace spectrail::plot
