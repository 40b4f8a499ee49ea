#pragma once

#include <cstdint>
#include <vector>

#include "kernels/ops/stretch/spec.h"

namespace spectrail {

// Straight lines from the input's time to the output's, in samples. The first and the last go on
// for ever.
class TimeMap {
 public:
  // Output times are multiplied by `scale`.
  TimeMap(const StretchSpec& spec, int sample_rate_hz, double scale = 1);

  double output_at(double input) const;
  double input_at(double output) const;
  double ratio_at(double input) const { return line_with(&Line::input, input).ratio; }
  double least_ratio() const;

  // To the nearest sample, and on a tie to the even one.
  int64_t output_length(int64_t input_length) const;

 private:
  struct Line {
    double input;
    double output;
    double ratio;
  };

  const Line& line_with(double Line::* axis, double time) const;

  std::vector<Line> lines_;
};

}  // namespace spectrail
