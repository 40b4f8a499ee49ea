#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "kernels/ops/results.h"
#include "kernels/ops/spectral/resynthesis.h"

namespace spectrail {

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

// Rows of the feature in; a "waveform" that has nearly those rows out, by Griffin-Lim with
// momentum. A round spreads a frame's influence by one window, so a long
// clip is done in overlapping segments with the very result of doing it whole. The results must
// outlive the operation.
std::unique_ptr<Resynthesis> make_griffin_lim_operation(const MagnitudeModel& model,
                                                        Results& results);

}  // namespace spectrail
