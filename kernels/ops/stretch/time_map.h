#pragma once

#include <cstdint>

#include "kernels/formulas/maps/positions.h"
#include "kernels/ops/flow/table.h"
#include "kernels/ops/stretch/spec.h"

namespace spectrail {

// Holds the table of maps::TimeLines.
class TimeMap {
 public:
  // Output times are multiplied by `scale`.
  TimeMap(const StretchSpec& spec, int sample_rate_hz, double scale = 1);

  double input_at(double output) const { return lines().input_at(output); }
  double least_ratio() const { return least_ratio_; }

  // To the nearest sample, and on a tie to the even one.
  int64_t output_length(int64_t input_length) const;

  const Table& table() const { return table_; }

 private:
  maps::TimeLines lines() const {
    return {table_.words->data(), std::ssize(*table_.words) / kWordsOf<maps::TimeLines::Line>};
  }

  Table table_;
  double least_ratio_;
};

}  // namespace spectrail
