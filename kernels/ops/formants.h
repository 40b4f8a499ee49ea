#pragma once

#include "kernels/ops/flow/outlets.h"

namespace spectrail {

struct FormantSpec {
  int count = option::formant::kFormantCount.default_value;
  double ceiling_hz = option::formant::kFormantCeilingHz.default_value;
  double window_s = option::formant::kFormantWindowS.default_value;

  bool operator==(const FormantSpec&) const = default;
};

void validate(const FormantSpec& spec);

// "formants": each one's frequency and bandwidth in Hz, or zeros.
Outlet find_formants(Flow& flow, const FormantSpec& spec, const FrameGrid& grid,
                     int sample_rate_hz);

}  // namespace spectrail
