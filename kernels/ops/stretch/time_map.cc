#include "kernels/ops/stretch/time_map.h"

#include <algorithm>
#include <cmath>

namespace spectrail {

TimeMap::TimeMap(const StretchSpec& spec, int sample_rate_hz, double scale) {
  using Line = maps::TimeLines::Line;
  std::vector<Line> all{{0, 0, spec.ratio * scale}};
  for (const TimePoint& point : spec.time_map) {
    const Line next{point.input_s * sample_rate_hz, point.output_s * sample_rate_hz * scale,
                    spec.ratio * scale};
    Line& last = all.back();
    if (next.input <= last.input || next.output <= last.output) continue;
    last.ratio = (next.output - last.output) / (next.input - last.input);
    all.push_back(next);
  }
  table_ = Table::of(all);
  least_ratio_ = std::ranges::min(all, {}, &Line::ratio).ratio;
}

int64_t TimeMap::output_length(int64_t input_length) const {
  return std::llrint(lines().output_at(static_cast<double>(input_length)));
}

}  // namespace spectrail
