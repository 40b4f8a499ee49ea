#include "client/plot/drawing/axis.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace spectrail::plot {
namespace {

// The least of 1, 2 and 5 times a power of ten that is not under `least`.
double round_step(double least) {
  const double power = std::pow(10, std::floor(std::log10(least)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power >= least) return factor * power;
  }
  return 10 * power;
}

std::vector<double> even_values(double min, double max, double step) {
  std::vector<double> values;
  for (auto i = static_cast<int64_t>(std::ceil(min / step - 1e-6));
       static_cast<double>(i) <= max / step + 1e-6; ++i)
    values.push_back(static_cast<double>(i) * step);
  return values;
}

// The roundest first.
std::vector<double> values_by_roundness(double min, double max) {
  std::vector<double> values{0};
  for (const double factor : {1, 2, 5, 3, 4, 8}) {
    for (int exponent = 6; exponent >= 0; --exponent)
      values.push_back(factor * std::pow(10, exponent));
  }
  // A narrow range may hold none of those.
  if (max < 4 * min) values = even_values(min, max, round_step((max - min) / 8));
  std::erase_if(values, [=](double value) { return value < min || value > max; });
  return values;
}

}  // namespace

AxisScale logarithmic_scale() {
  return {[](double value) { return std::log(std::max(value, 1e-30)); },
          [](double scaled) { return std::exp(scaled); }};
}

double Axis::share_of(double value) const {
  if (!scale.forward) return (value - min) / (max - min);
  return (scale.forward(value) - scale.forward(min)) / (scale.forward(max) - scale.forward(min));
}

double Axis::value_at(double share) const {
  if (!scale.forward) return std::lerp(min, max, share);
  return scale.inverse(std::lerp(scale.forward(min), scale.forward(max), share));
}

std::vector<Tick> Axis::ticks(double least_gap) const {
  std::vector<Tick> ticks;
  for (const double value : scale.forward
                                ? values_by_roundness(min, max)
                                : even_values(min, max, round_step(least_gap * (max - min)))) {
    const auto is_near = [&](const Tick& tick) {
      return std::abs(share_of(tick.value) - share_of(value)) < 0.99 * least_gap;
    };
    if (std::ranges::any_of(ticks, is_near)) continue;
    ticks.push_back({value, fmt::format("{}{:.9g}", value < 0 ? "−" : "", std::abs(value))});
  }
  return ticks;
}

}  // namespace spectrail::plot
