// Features that follow from the frames of the spectrogram or of its mel bands, as in librosa.
#pragma once

#include <array>
#include <string_view>

#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/spool.h"

namespace spectrail {

struct DescriptorSpec {
  double roll_percent = option::descriptor::kRollPercent.default_value;
  int resolution_count = option::descriptor::kResolutions.default_value;
  double pcen_scale = option::descriptor::kPcenScale.default_value;
  double pcen_time_constant_s = option::descriptor::kPcenTimeConstantS.default_value;
  double pcen_gain = option::descriptor::kPcenGain.default_value;
  double pcen_bias = option::descriptor::kPcenBias.default_value;
  double pcen_power = option::descriptor::kPcenPower.default_value;
  double pcen_eps = option::descriptor::kPcenEps.default_value;
};

void validate(const DescriptorSpec& spec);

inline constexpr std::array<std::string_view, 4> kShapeNames{"centroid", "bandwidth", "rolloff",
                                                             "flatness"};

// Rows of those four.
RingBuffer& describe_shape(Flow& flow, SpectralParams params, const DescriptorSpec& spec,
                           bool wants_flatness);

Outlet measure_rms(Flow& flow, const Framing& framing);

Outlet normalize_energy(Flow& flow, const SpectralParams& params, const DescriptorSpec& spec);

// With a top_db floor, which is that of all channels, it comes only at the clip's end.
void emit_onset_strength(Flows& flows, Channels channels, SpectralParams params,
                         const SpoolFactory& make_spool);

}  // namespace spectrail
