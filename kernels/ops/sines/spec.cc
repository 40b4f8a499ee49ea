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
  require_within("the partials' win_length", length, kMinWindowLength, kMaxPeakFftSize);
  require_within("the partials' n_fft", spec.n_fft.value_or(length), length, kMaxPeakFftSize);
  if (!spec.window) return;
  validate(*spec.window, length);
  require(!spec.window->portnoff, "partials cannot be found under a Portnoff window");
  require(!spec.chirp || spec.window->name == "gaussian", "a chirp rate needs the gaussian window");
}

}  // namespace

void validate(const PartialSpec& spec) {
  require_within("max_partials", spec.max_count, 1, kMaxPartials);
  require_within("the partials' threshold in dB", spec.threshold_db, -200, 200);
  require_within("the partials' f_min", spec.min_hz, 0, 1e7);
  require(spec.max_hz.value_or(INFINITY) > spec.min_hz,
          "the partials' f_max must be above their f_min");
  validate_window(spec);
  require_within("the partials' preemphasis", spec.preemphasis, 0, 1);
  require_within("a track's jump in Hz", spec.jump_hz.value_or(0), 0, 1e5);
  require_within("a track's jump as a ratio", spec.jump_ratio.value_or(0), 0, 1);
  require_within("the longest gap in seconds", spec.max_gap_s, 0, 1);
  require_within("the shortest track in seconds", spec.min_length_s.value_or(0), 0, 2);
  require(!spec.noise_point_count || spec.noise_shape == NoiseShape::kLinear,
          "a count of noise points applies only to the linear shape");
  require_within("the count of noise points", spec.noise_point_count.value_or(2), 2,
                 kMaxNoisePoints);
  require_within("the transient threshold", spec.transient_threshold, 0.01, 1);
  require_within("a transient's length in seconds", spec.transient_length_s, 0, 1);
}

int usual_partial_hop(int sample_rate_hz) {
  return fast_fft_size_near(0.0029 * sample_rate_hz);
}

}  // namespace spectrail
