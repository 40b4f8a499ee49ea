#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "client/plot/views/plots.h"
#include "kernels/design/band_filters.h"
#include "kernels/design/decibels.h"
#include "server/core/messages/options.h"

namespace spectrail::plot {
namespace {

constexpr Pen kSumPen{kInk, 4.5};

// The channels' responses between the bins too, where their side lobes peak.
class Responses {
 public:
  explicit Responses(const BandDesign& design)
      : design_(&design),
        points_per_bin_(design.layout.mode == BandMode::kCritical
                            ? 1
                            : std::clamp((1 << 18) / design.layout.n_fft, 2, 16)),
        point_count_(points_per_bin_ * design.layout.n_fft),
        skirts_(make_skirts(design, points_per_bin_)),
        filters_(make_filters(design, design.partitions[0], points_per_bin_, false)) {}

  // With its gain, but without the doubling that stands for its mirror image.
  double of_band(size_t band, int point) const {
    return design_->partitions[0].gains[band] / design_->mirror_factors[band] *
           filters_[band].response(point, point_count_, skirts_);
  }

  double of_sum(int point) const {
    const int mirrored = -point - (design_->layout.has_half_bin_shift() ? 1 : 0);
    double sum = 0;
    for (size_t band = 0; band < filters_.size(); ++band) {
      sum += design_->layout.complex_input ? of_band(band, point)
                                           : design_->mirror_factors[band] / 2 *
                                                 (of_band(band, point) + of_band(band, mirrored));
    }
    return sum;
  }

  template <class Response>
  std::vector<Point> curve_of(Response response) const {
    const BandLayout& layout = design_->layout;
    const double shift = layout.has_half_bin_shift() ? 0.5 : 0;
    std::vector<Point> curve;
    for (int point = layout.complex_input ? -point_count_ / 2 : 0; point < point_count_ / 2;
         ++point) {
      curve.push_back({(point + shift) * layout.sample_rate_hz / point_count_,
                       to_decibels(std::abs(response(point)))});
    }
    return curve;
  }

 private:
  const BandDesign* design_;
  int points_per_bin_;
  int point_count_;
  std::vector<float> skirts_;
  std::vector<BandFilter> filters_;
};

}  // namespace

Figure plot_bands(const PlotOptions& options, const v1::BandsQuestion& question) {
  validate_sample_rate(question.sample_rate_hz());
  const BandDesign design =
      design_bands(core::to_band_spec(question.options()), question.sample_rate_hz());
  const BandLayout& layout = design.layout;
  const Responses responses(design);
  const std::vector<Point> sum =
      responses.curve_of([&](int point) { return responses.of_sum(point); });

  const double lowest_hz = std::max(1.0, layout.edge_hz(layout.bands[0].pass.end()) / 2);
  Axis frequency = options.frequency_axis(layout.sample_rate_hz, lowest_hz, !layout.complex_input);
  if (layout.complex_input && !frequency.scale.forward) frequency.min = -frequency.max;
  Figure figure = options.make_figure(fmt::format(
      "{} bands at {} Hz: FFT of {}, {}", layout.bands.size(), layout.sample_rate_hz, layout.n_fft,
      design.filter_length > 0
          ? fmt::format("{} taps under a {} window", design.filter_length, design.window.name)
          : "critically sampled"));
  const double top_db = 10 * std::round(std::ranges::max(sum, {}, &Point::y).y / 10 + 1);
  Chart chart = figure.add_chart(frequency, options.level_axis("Gain (dB)", top_db, 130));
  chart.line(sum, kSumPen);
  for (size_t band = 0; band < layout.bands.size(); ++band) {
    chart.line(responses.curve_of([&](int point) { return responses.of_band(band, point); }),
               {distinct_colour(static_cast<int>(band)), 1.3, 0.9});
  }
  chart.name("Channels", {distinct_colour(0)});
  chart.name("Their sum", kSumPen);
  return figure;
}

}  // namespace spectrail::plot
