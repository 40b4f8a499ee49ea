#include "kernels/ops/stretch/spec.h"

#include <algorithm>
#include <cmath>

#include "kernels/design/keyframes.h"

namespace spectrail {
namespace {

void validate_time_map(const std::vector<TimePoint>& points) {
  constexpr double kSlack = 1 + 1e-6;  // for times that were rounded
  require(points.size() <= kMaxKeyframes, option::stretch::kTimeMap,
          "a time map may have at most {} points", kMaxKeyframes);
  TimePoint last{0, 0};
  for (const TimePoint& point : points) {
    if (&point == points.data() && point.input_s == 0 && point.output_s == 0) continue;
    require(point.input_s > last.input_s && point.input_s <= 1e9, option::stretch::kTimeMap,
            "a time map starts at 0:0 and its input times must rise, but {} s follows {} s",
            point.input_s, last.input_s);
    const double ratio = (point.output_s - last.output_s) / (point.input_s - last.input_s);
    require(ratio * kSlack >= option::stretch::kRatio.min &&
                ratio <= option::stretch::kRatio.max * kSlack,
            option::stretch::kTimeMap,
            "the time map's ratio must be from {} to {}, but it is {:g} from {} s to {} s",
            option::stretch::kRatio.min, option::stretch::kRatio.max, ratio, last.input_s,
            point.input_s);
    last = point;
  }
}

}  // namespace

bool StretchSpec::keeps_time() const {
  return ratio == 1 &&
         std::ranges::all_of(time_map, [](TimePoint at) { return at.input_s == at.output_s; });
}

double StretchSpec::pitch_factor() const {
  return std::exp2(semitones / 12);
}

void validate(const StretchSpec& spec) {
  require_within(option::stretch::kRatio, spec.ratio);
  validate_time_map(spec.time_map);
  require_within(option::stretch::kSemitones, spec.semitones);
  require_within(option::stretch::kFormantSemitones, spec.formant_semitones);
  require_within(option::stretch::kWinLength, spec.window_length);
  validate(spec.envelope.spec);
}

}  // namespace spectrail
