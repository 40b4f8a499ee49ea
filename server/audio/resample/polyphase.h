// Resampling within a flow, by any of the filters.
#pragma once

#include "kernels/ops/flow/flow.h"
#include "server/audio/resample/resampler.h"

namespace spectrail::audio {

struct ResampleFilter {
  enum Kind { kSoxr, kTorchaudio, kFfmpeg } kind = kSoxr;
  // These two are torchaudio's.
  int sinc_width = option::audio::kSincWidth.default_value;
  double sinc_rolloff = option::audio::kSincRolloff.default_value;

  bool operator==(const ResampleFilter&) const = default;

  // A converter has only soxr's filter, and leaves the others to the flow after it.
  int converter_rate_hz(int source_hz, int wanted_hz) const {
    return kind == kSoxr ? wanted_hz : source_hz;
  }
};

// Throws an Error that names the parameter.
void validate(const ResampleFilter& filter);

// With soxr's filter, the ratio's terms must be small unless it has a BlockDesign.
Flows resample(const Flows& flows, RateRatio ratio, const ResampleFilter& filter);

}  // namespace spectrail::audio
