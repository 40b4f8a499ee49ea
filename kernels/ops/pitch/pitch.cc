#include "kernels/ops/pitch/pitch.h"

namespace spectrail {

void validate(const PitchSpec& spec) {
  require_within(option::pitch::kF0MinHz, spec.min_hz);
  require_within(option::pitch::kF0MaxHz, spec.max_hz);
  require(spec.min_hz < spec.max_hz, option::pitch::kF0MinHz,
          "f0_min ({} Hz) must be below f0_max ({} Hz)", spec.min_hz, spec.max_hz);
  require_within(option::pitch::kVoicingThreshold, spec.voicing_threshold);
}

RingBuffer& track_pitch(Flow& flow, const PitchSpec& spec, const FrameGrid& grid,
                        int sample_rate_hz) {
  validate(spec);
  require(sample_rate_hz >= 10 * spec.min_hz, option::pitch::kF0MinHz,
          "an f0_min of {} Hz needs a sample rate of {} Hz or more", spec.min_hz, 10 * spec.min_hz);
  require(sample_rate_hz <= 12000 * spec.min_hz, option::pitch::kF0MinHz,
          "at {} Hz, f0_min must be at least {} Hz; or resample", sample_rate_hz,
          sample_rate_hz / 12000.0);
  PitchSpec limited = spec;
  limited.max_hz = std::min(spec.max_hz, 0.45 * sample_rate_hz);
  return (spec.method == PitchMethod::kSalience ? track_salience : track_spacings)(
      flow, limited, grid, sample_rate_hz);
}

}  // namespace spectrail
