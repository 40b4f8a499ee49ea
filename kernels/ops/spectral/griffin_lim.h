#pragma once

#include <cstdint>
#include <optional>

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/results.h"

namespace spectrail {

class SoundLength;

struct GriffinLimSpec {
  SpectralFeature feature = kSpectrogram;  // or kMel or kLogMel
  int rounds = option::griffin_lim::kRounds.default_value;
  double momentum = option::griffin_lim::kMomentum.default_value;
  uint64_t seed = 0;

  bool operator==(const GriffinLimSpec&) const = default;
};

// Frames without phases, and how they were made.
struct MagnitudeModel {
  SpectralParams params;
  GriffinLimSpec griffin_lim;
  Channels channels;
  std::optional<int64_t> sample_count;  // if unknown, as many as the frames imply
};

void validate(const GriffinLimSpec& spec);
void validate(const MagnitudeModel& model);

ArrayInfo magnitude_array(const MagnitudeModel& model);

// From each channel's rows of the feature, a sound that has nearly those rows, by Griffin-Lim with
// momentum. A round spreads a frame's influence by one window, so a long clip is done in
// overlapping segments with the very result of doing it whole.
Sound rebuild(Flow& flow, const Sound& rows, const MagnitudeModel& model,
              const SoundLength& length);

// The flow will throw Error for a value in its input that no sound could have.
void check_levels(Flow& flow, const MagnitudeModel& model);

}  // namespace spectrail
