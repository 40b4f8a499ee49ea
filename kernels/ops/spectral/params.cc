#include "kernels/ops/spectral/params.h"

#include <algorithm>
#include <cmath>

#include "kernels/support/error.h"

namespace spectrail {

void validate_sample_rate(int64_t sample_rate_hz) {
  // It may be a file's, and so names no option.
  require_within("the sample rate in Hz", sample_rate_hz, kMinSampleRateHz, kMaxSampleRateHz);
}

void validate_channel_count(int64_t channel_count) {
  require_within("the channel count", channel_count, 1, kMaxChannels);
}

void require_complex_pair(Channels channels) {
  require(channels.count == 2, option::band::kComplexInput,
          "a complex signal takes two channels, its real and imaginary parts, not {}",
          channels.count);
}

void validate(const StftParams& params) {
  const Framing& framing = params.framing;
  require_within(option::stft::kNFft, framing.n_fft);
  require(framing.window_length <= framing.n_fft || params.window.portnoff ||
              !params.window.samples.empty(),
          option::stft::kWinLength,
          "win_length ({}) must not exceed n_fft ({}), except for a Portnoff window",
          framing.window_length, framing.n_fft);
  require(framing.window_length <= kMaxWindowLength, option::stft::kWinLength,
          "win_length must be at most {}, not {}", kMaxWindowLength, framing.window_length);
  require_within(option::stft::kHop, framing.hop);
  const bool centres_on_hops =
      framing.padding == Padding::kSame || framing.padding == Padding::kKaldi;
  require(!centres_on_hops || framing.hop <= framing.frame_length(), option::stft::kPadding,
          "this padding needs a hop of at most the frame's {} samples, not {}",
          framing.frame_length(), framing.hop);
  validate(params.window, framing.window_length);
}

void validate(const StftModel& model) {
  validate_sample_rate(model.sample_rate_hz);
  validate_channel_count(model.channels.count);
  validate(model.stft);
  require(!model.complex_input || (model.two_sided && !model.channels.has_axis),
          "the STFT of a complex signal is two-sided, and has no channel axis");
  if (model.sample_count) require_within("length", *model.sample_count, 1, kMaxSampleCount);
}

void validate(const SpectralParams& params) {
  validate_sample_rate(params.sample_rate_hz);
  validate(params.stft);
  require_within(option::spectrogram::kGain, params.conditioning.gain);
  require_within(option::spectrogram::kPreemphasis, params.conditioning.preemphasis);
  require_within(option::mel::kNMels, params.mel.band_count);
  require_within(option::mel::kFMinHz, params.mel.min_hz);
  require_within(option::mel::kFMaxHz, params.mel.max_hz);
  require(params.mel.max_hz <= 0 || params.mel.min_hz < params.mel.max_hz, option::mel::kFMinHz,
          "f_min ({} Hz) must be below f_max ({} Hz)", params.mel.min_hz, params.mel.max_hz);
  require_within(option::log::kMinInput, params.log.min_input);
  for (const std::vector<float>& band : params.mel.matrix) {
    require(std::ranges::all_of(band, [](float weight) { return std::abs(weight) <= 1e6F; }),
            option::mel::kBandMatrix,
            "the weights of band_matrix must be finite, and at most 1e6 in magnitude");
  }
  require_within(option::spectrogram::kPowerOffset, params.power_offset);
  require(params.magnitude || params.power_offset == 0, option::spectrogram::kPowerOffset,
          "power_offset is for a power of 1");
  require_within(option::log::kInputOffset, params.log.input_offset);
  require_within(option::log::kEnergyFloor, params.log.energy_floor);
  require_within(option::log::kTopDb, params.log.top_db);
  require_within(option::mfcc::kTopDb, params.mfcc.top_db);
  require(params.mfcc.term_count >= 1 && params.mfcc.term_count <= params.mel.band_count,
          option::mfcc::kNMfcc, "n_mfcc must be from 1 to n_mels ({}), not {}",
          params.mel.band_count, params.mfcc.term_count);
  require_within(option::mfcc::kLifter, params.mfcc.lifter);
}

}  // namespace spectrail
