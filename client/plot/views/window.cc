#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "client/plot/views/plots.h"
#include "kernels/design/decibels.h"
#include "kernels/design/dft.h"
#include "server/core/messages/design.h"
#include "server/core/messages/options.h"

namespace spectrail::plot {
namespace {

constexpr Pen kWindowPen{kInk, 2};
constexpr Pen kCopyPen{kGrey, 1};
constexpr Pen kOverlapPen{kBlue, 2};
constexpr Pen kSquaresPen{kOrange, 2};
constexpr Pen kFrameRatePen{kGreen, 1.5};

void draw_transform(Figure& figure, const PlotOptions& options, const std::vector<double>& window,
                    const v1::WindowDesign& design) {
  const double length = design.win_length();
  const v1::Overlap& report = design.overlap_add();
  const int size = fast_fft_size(std::clamp(32 * length, 8192.0, 4.0 * kMaxWindowLength));
  const Spectrum transform = sample_transform(window, 0, size);
  const double peak =
      std::abs(std::ranges::max(transform, {}, [](auto bin) { return std::norm(bin); }));
  const double half_frame_rate_bins = length / design.hop() / 2;
  const double reach_bins = std::min(
      length / 2, std::max({32.0, 4 * report.first_null_bins(), 1.2 * half_frame_rate_bins}));
  std::vector<Point> curve;
  for (int k = 0; k <= size / 2; ++k)
    curve.push_back({k * length / size, to_decibels(std::abs(transform[k]) / peak)});

  const double usual_range_db =
      std::clamp(70 - 10 * std::floor(report.side_lobe_db() / 10), 80.0, 260.0);
  Chart chart = figure.add_chart({"Frequency (cycles per window length)", 0, reach_bins},
                                 options.level_axis("Transform (dB)", 5, usual_range_db), {0, 0.5});
  chart.vertical_rule(half_frame_rate_bins, kFrameRatePen);
  chart.line(curve, {kInk});
  chart.name(report.side_lobe_db() > kSilenceDb
                 ? fmt::format("Side lobes {:.1f} dB down", -report.side_lobe_db())
                 : "No side lobes",
             {kInk});
  chart.name("Half the frame rate, beyond which it aliases", kFrameRatePen);
}

void draw_overlap(Figure& figure, const std::vector<double>& window,
                  const v1::WindowDesign& design) {
  constexpr int kMaxCopyCount = 40;
  const int length = design.win_length();
  const int hop = design.hop();
  // As many as it takes for the middle to be steady for a window's length.
  const int64_t copy_count = 2 * ((length + hop - 1) / hop) + 1;
  const int64_t span = (copy_count - 1) * hop + length;
  std::vector<Point> sums(span);
  std::vector<Point> squares(span);
  // Each is the one of a hop before, with one copy gained and one lost.
  const auto tap = [&](int64_t n) { return n >= 0 && n < length ? window[n] : 0; };
  Range values{std::min(0.0, std::ranges::min(window)), std::ranges::max(window)};
  for (int64_t n = 0; n < span; ++n) {
    const double lost = tap(n - copy_count * hop);
    const auto at = static_cast<double>(n);
    sums[n] = {at, (n < hop ? 0 : sums[n - hop].y) + tap(n) - lost};
    squares[n] = {at, (n < hop ? 0 : squares[n - hop].y) + tap(n) * tap(n) - lost * lost};
    values = {std::min(values.low, sums[n].y), std::max({values.high, sums[n].y, squares[n].y})};
  }

  Chart chart = figure.add_chart({"Time (samples)", 0, static_cast<double>(span)},
                                 {"Overlap-add", 1.1 * values.low, 1.1 * values.high}, {0.5, 1});
  const auto draw_copy = [&](int64_t copy, const Pen& pen) {
    std::vector<Point> curve;
    for (int64_t n = -1; n <= length; ++n)
      curve.push_back({static_cast<double>(copy * hop + n), tap(n)});
    chart.line(curve, pen);
  };
  for (int64_t copy = 0; copy < copy_count; copy += 1 + copy_count / kMaxCopyCount)
    draw_copy(copy, kCopyPen);
  draw_copy(copy_count / 2, kWindowPen);
  chart.line(squares, kSquaresPen);
  chart.line(sums, kOverlapPen);
  const auto ripple_of = [](const v1::Overlap& sum) {
    return sum.ripple() < 1e-7 ? "constant" : fmt::format("ripple {:.2g}", sum.ripple());
  };
  chart.name("The window", kWindowPen);
  chart.name("Sum: " + ripple_of(design.overlap_add()), kOverlapPen);
  chart.name("Sum of squares: " + ripple_of(design.weighted_overlap_add()), kSquaresPen);
}

}  // namespace

Figure plot_window(const PlotOptions& options) {
  v1::DesignRequest request;
  *request.mutable_window()->mutable_stft() = options.analysis.stft();
  const v1::WindowDesign design = core::design(request).window();
  const WindowSpec spec = core::to_spectral_spec(options.analysis.stft()).params.stft.window;
  const std::vector<double> window = make_window(spec, design.win_length(), design.n_fft());
  Figure figure = options.make_figure(fmt::format(
      "{}{} window of {} samples, at a hop of {}", spec.samples.empty() ? spec.name : "Your own",
      spec.parameter ? fmt::format(":{:g}", *spec.parameter) : "", design.win_length(),
      design.hop()));
  draw_transform(figure, options, window, design);
  draw_overlap(figure, window, design);
  return figure;
}

}  // namespace spectrail::plot
