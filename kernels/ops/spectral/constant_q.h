// The constant-Q transform, and pitch classes.
#pragma once

#include <optional>

#include "kernels/ops/flow/outlets.h"

namespace spectrail {

inline constexpr int kUsualBinsPerOctave = 12;

struct ConstantQSpec {
  std::optional<int> bin_count;
  std::optional<int> bins_per_octave;
  double min_hz = option::constant_q::kFMinHz.default_value;
  double filter_scale = option::constant_q::kFilterScale.default_value;
  double tuning_cents = 0;
  int chroma_count = option::constant_q::kNChroma.default_value;

  bool operator==(const ConstantQSpec&) const = default;
};

void validate(const ConstantQSpec& spec);

// "cqt" and "chroma". Frame i is centred on sample i * hop.
Outlet transform_constant_q(Flow& flow, const ConstantQSpec& spec, int sample_rate_hz, int hop);
Outlet fold_constant_q(Flow& flow, ConstantQSpec spec, int sample_rate_hz, int hop);

// "chroma-stft".
Outlet fold_spectrogram(Flow& flow, SpectralParams params, const ConstantQSpec& spec);

}  // namespace spectrail
