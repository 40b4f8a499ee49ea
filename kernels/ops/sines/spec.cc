#include "kernels/ops/sines/spec.h"

#include "kernels/design/dft.h"
#include "kernels/formulas/link.h"
#include "kernels/formulas/peak.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int kMinWindowLength = 32;

void validate_window(const PartialSpec& spec) {
  const int given = spec.window ? static_cast<int>(spec.window->samples.size()) : 0;
  const int length = spec.window_length.value_or(given > 0 ? given : spec.n_fft.value_or(2048));
  require_within("the partials' win_length", length, kMinWindowLength, kMaxPeakFftSize,
                 option::stft::kWinLength);
  require_within("the partials' n_fft", spec.n_fft.value_or(length), length, kMaxPeakFftSize,
                 option::stft::kNFft);
  require(spec.windows == PartialWindows::kAdaptive ||
              (!spec.window_length && !spec.n_fft && given == 0),
          option::partial::kWindows,
          "the partials' windows are chosen by octaves or pitch, or given, but not both");
  if (!spec.window) return;
  validate(*spec.window, length);
  require(!spec.window->portnoff, option::window::kPortnoff,
          "partials cannot be found under a Portnoff window");
  require(!spec.chirp || spec.window->name == "gaussian", option::partial::kChirp,
          "a chirp rate needs the gaussian window");
}

}  // namespace

void validate(const PartialSpec& spec) {
  require_within(option::partial::kMaxPartials, spec.max_count);
  require_within(option::partial::kThresholdDb, spec.threshold_db);
  require_within(option::partial::kFMinHz, spec.min_hz);
  require(spec.max_hz.value_or(INFINITY) > spec.min_hz, option::partial::kFMaxHz,
          "the partials' f_max must be above their f_min");
  validate_window(spec);
  require_within(option::spectrogram::kPreemphasis, spec.preemphasis);
  require_within(option::partial::kJumpHz, spec.jump_hz);
  require_within(option::partial::kJumpRatio, spec.jump_ratio);
  require_within(option::partial::kMaxGapS, spec.max_gap_s);
  require_within(option::partial::kMinLengthS, spec.min_length_s);
  require(!spec.noise_point_count || spec.noise_shape == NoiseShape::kLinear,
          option::partial::kNoisePointCount,
          "a count of noise points applies only to the linear shape");
  require_within(option::partial::kNoisePointCount, spec.noise_point_count);
  require_within(option::partial::kTransientThreshold, spec.transient_threshold);
  require_within(option::partial::kTransientLengthS, spec.transient_length_s);
  require_within(option::partial::kTransientSplitHz, spec.transient_split_hz);
  require_within(option::partial::kCompactSnrDb, spec.compact_snr_db);
}

int usual_partial_hop(int sample_rate_hz) {
  return fast_fft_size_near(0.0029 * sample_rate_hz);
}

}  // namespace spectrail
