#include "kernels/ops/spectral/params.h"

#include "kernels/support/error.h"

namespace spectrail {

void validate_sample_rate(int64_t sample_rate_hz) {
  require_within("the sample rate in Hz", sample_rate_hz, kMinSampleRateHz, kMaxSampleRateHz);
}

void validate_channel_count(int64_t channel_count) {
  require_within("the channel count", channel_count, 1, kMaxChannels);
}

void validate(const StftParams& params) {
  const Framing& framing = params.framing;
  require_within("n_fft", framing.n_fft, 1, kMaxFftSize);
  require(framing.window_length <= framing.n_fft || params.window.portnoff ||
              !params.window.samples.empty(),
          "win_length ({}) must not exceed n_fft ({}), except for a Portnoff window",
          framing.window_length, framing.n_fft);
  require(framing.window_length <= kMaxWindowLength, "win_length must be at most {}, not {}",
          kMaxWindowLength, framing.window_length);
  require_within("hop", framing.hop, 1, kMaxHop);
  validate(params.window, framing.window_length);
}

void validate(const StftModel& model) {
  validate_sample_rate(model.sample_rate_hz);
  validate_channel_count(model.channels.count);
  validate(model.stft);
  if (model.sample_count) require_within("length", *model.sample_count, 1, kMaxSampleCount);
}

void validate(const SpectralParams& params) {
  validate_sample_rate(params.sample_rate_hz);
  validate(params.stft);
  require_within("the gain", params.conditioning.gain, 1e-6F, 65536.0F);
  require_within("preemphasis", params.conditioning.preemphasis, 0.0F, 1.0F);
  require_within("n_mels", params.mel.band_count, 1, kMaxMelBands);
  require_within("f_min", params.mel.min_hz, 0, kMaxSampleRateHz);
  require_within("f_max", params.mel.max_hz, -kMaxSampleRateHz, kMaxSampleRateHz);
  require(params.mel.max_hz <= 0 || params.mel.min_hz < params.mel.max_hz,
          "f_min ({} Hz) must be below f_max ({} Hz)", params.mel.min_hz, params.mel.max_hz);
  require_within("the logarithm's min_input", params.log.min_input, 1e-37, 1e37);
  require_within("top_db", params.log.top_db, 0, 1000);
  require_within("the MFCCs' top_db", params.mfcc_top_db(), 0, 1000);
  require(params.mfcc.term_count >= 1 && params.mfcc.term_count <= params.mel.band_count,
          "n_mfcc must be from 1 to n_mels ({}), not {}", params.mel.band_count,
          params.mfcc.term_count);
  require_within("the lifter", params.mfcc.lifter, 0, 1e4);
}

}  // namespace spectrail
