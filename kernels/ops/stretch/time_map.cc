#include "kernels/ops/stretch/time_map.h"

#include <algorithm>
#include <cmath>

namespace spectrail {

TimeMap::TimeMap(const StretchSpec& spec, int sample_rate_hz, double scale)
    : lines_{{0, 0, spec.ratio * scale}} {
  for (const TimePoint& point : spec.time_map) {
    const Line next{point.input_s * sample_rate_hz, point.output_s * sample_rate_hz * scale,
                    spec.ratio * scale};
    Line& last = lines_.back();
    if (next.input <= last.input || next.output <= last.output) continue;
    last.ratio = (next.output - last.output) / (next.input - last.input);
    lines_.push_back(next);
  }
}

const TimeMap::Line& TimeMap::line_with(double Line::* axis, double time) const {
  return *(std::ranges::upper_bound(lines_.begin() + 1, lines_.end(), time, {}, axis) - 1);
}

double TimeMap::output_at(double input) const {
  const Line& line = line_with(&Line::input, input);
  return line.output + (input - line.input) * line.ratio;
}

double TimeMap::input_at(double output) const {
  const Line& line = line_with(&Line::output, output);
  return line.input + (output - line.output) / line.ratio;
}

double TimeMap::least_ratio() const {
  return std::ranges::min(lines_, {}, &Line::ratio).ratio;
}

int64_t TimeMap::output_length(int64_t input_length) const {
  return std::llrint(output_at(static_cast<double>(input_length)));
}

}  // namespace spectrail
