#pragma once

#include <functional>
#include <string>
#include <vector>

namespace spectrail::plot {

// Values are spaced evenly after `forward`, which `inverse` undoes.
struct AxisScale {
  std::function<double(double)> forward;
  std::function<double(double)> inverse;
};

AxisScale logarithmic_scale();

struct Tick {
  double value = 0;
  std::string text;
};

struct Axis {
  // From 0 at `min` to 1 at `max`.
  double share_of(double value) const;
  double value_at(double share) const;

  // At round values, and at least that share of the axis apart.
  std::vector<Tick> ticks(double least_gap) const;

  std::string label;
  double min = 0;
  double max = 1;
  AxisScale scale = {};  // if empty, it is linear
};

}  // namespace spectrail::plot
