// What a caller asks of a stretch or a pitch shift.
#pragma once

#include <optional>
#include <vector>

#include "kernels/ops/envelopes.h"

namespace spectrail {

enum class StretchMethod { kHybrid, kVocoder, kLocked, kSola, kSinesNoiseTransients };

struct TimePoint {
  double input_s;
  double output_s;
};

struct StretchSpec {
  double ratio = option::stretch::kRatio.default_value;  // after the last point of the time map
  std::vector<TimePoint> time_map;
  double semitones = 0;
  std::optional<double> formant_semitones;  // if unset, formants move with the pitch
  std::optional<StretchMethod> method;
  std::optional<int> window_length;
  EnvelopeChoice envelope;

  bool keeps_time() const;
  bool moves_formants() const { return formant_semitones.value_or(semitones) != semitones; }
  double pitch_factor() const;
};

// Throws Error for what no audio could make right.
void validate(const StretchSpec& spec);

}  // namespace spectrail
