#include "kernels/ops/spectral/presets.h"

#include <algorithm>
#include <bit>

namespace spectrail {
namespace {

constexpr int kKaldiWindowMs = 25;
constexpr int kKaldiHopMs = 10;
constexpr int kUsualPortnoffPeriods = 8;

SpectralParams preset_params(Preset preset) {
  SpectralParams params;
  Framing& framing = params.stft.framing;
  switch (preset) {
    case Preset::kNone:
      break;
    case Preset::kLibrosa:
      params.sample_rate_hz = 22050;
      framing.hop = 512;
      params.log.top_db = 80;
      break;
    case Preset::kTorchaudio:
      params.sample_rate_hz = 16000;
      framing.padding = Padding::kReflect;
      params.mel = {.scale = MelScale::kHtk, .area_normalized = false};
      params.mfcc.top_db = 80;  // its MFCC transform has a floor, though AmplitudeToDB has none
      break;
    case Preset::kWhisper:
      params.sample_rate_hz = 16000;
      framing.hop = 160;
      framing.padding = Padding::kReflect;
      framing.drop_last_frame = true;
      params.mel.band_count = 80;
      params.log = {.scale = LogScale::kWhisper, .top_db = 80};
      break;
    case Preset::kKaldi:
      params.sample_rate_hz = 16000;
      framing.padding = Padding::kNone;
      framing.alignment = Alignment::kStart;
      params.stft.window.name = "povey";
      params.stft.window.symmetric = true;
      params.conditioning = {.gain = 32768, .remove_mean = true, .preemphasis = 0.97F};
      params.mel = {
          .band_count = 23, .min_hz = 20, .scale = MelScale::kKaldi, .area_normalized = false};
      params.log = {.scale = LogScale::kNatural, .min_input = 0x1p-23};
      params.mfcc.lifter = 22;
      params.mfcc.use_energy = true;
      break;
  }
  return params;
}

void fill(int& size, int fallback) {
  if (size == 0) size = std::max(1, fallback);
}

void fill_sizes(Preset preset, SpectralParams& params) {
  Framing& framing = params.stft.framing;
  if (framing.window_length == 0) {
    framing.window_length = static_cast<int>(params.stft.window.samples.size());
  }
  int usual_n_fft = preset == Preset::kTorchaudio || preset == Preset::kWhisper
                        ? 400
                        : option::stft::kNFft.default_value;
  if (preset == Preset::kKaldi) {
    fill(framing.window_length, params.sample_rate_hz * kKaldiWindowMs / 1000);
    fill(framing.hop, params.sample_rate_hz * kKaldiHopMs / 1000);
    usual_n_fft = 0;
  }
  if (params.stft.window.portnoff) {
    fill(framing.n_fft,
         framing.window_length > 0 ? framing.window_length / kUsualPortnoffPeriods : usual_n_fft);
    fill(framing.window_length, kUsualPortnoffPeriods * std::min(framing.n_fft, kMaxFftSize));
  }
  const int window_length = std::clamp(framing.window_length, 0, kMaxFftSize);
  fill(framing.n_fft, window_length <= usual_n_fft
                          ? usual_n_fft
                          : static_cast<int>(std::bit_ceil(static_cast<unsigned>(window_length))));
  fill(framing.window_length, framing.n_fft);
  fill(framing.hop,
       std::min(framing.window_length, framing.n_fft) / (preset == Preset::kTorchaudio ? 2 : 4));

  const int usual_terms = preset == Preset::kTorchaudio ? 40
                          : preset == Preset::kKaldi    ? 13
                                                        : option::mfcc::kNMfcc.default_value;
  fill(params.mfcc.term_count, std::min(usual_terms, params.mel.band_count));
}

// A periodic window of odd length is centred between two samples, so the peers' placement is as
// good as any. Other windows have a middle sample, which belongs on the frame's centre.
Alignment usual_alignment(Preset preset, const StftParams& stft) {
  const bool has_middle = stft.window.symmetric || !stft.window.samples.empty();
  const bool exact = stft.framing.zero_phase || (preset == Preset::kNone && has_middle);
  return exact && stft.framing.alignment == Alignment::kCenterEarly ? Alignment::kCenter
                                                                    : stft.framing.alignment;
}

}  // namespace

SpectralSpec::SpectralSpec(Preset from) : preset(from), params(preset_params(from)) {}

SpectralParams SpectralSpec::resolve(int source_rate_hz) const {
  SpectralParams resolved = params;
  if (params.sample_rate_hz != 0)
    require_within(option::audio::kSampleRateHz, params.sample_rate_hz);
  if (resolved.sample_rate_hz == 0) resolved.sample_rate_hz = source_rate_hz;
  validate_sample_rate(resolved.sample_rate_hz);
  fill_sizes(preset, resolved);
  resolved.stft.framing.alignment = alignment.value_or(usual_alignment(preset, params.stft));
  // Undoing time aliasing between frames takes the frames beyond the ends too.
  Framing& framing = resolved.stft.framing;
  const bool aliases = framing.window_length > framing.n_fft && framing.hop > 1;
  framing.padding = padding.value_or(
      aliases && framing.padding == Padding::kZeros ? Padding::kFull : framing.padding);
  validate(resolved);
  return resolved;
}

void SpectralSpec::check() const {
  // At this rate a window given in milliseconds is short, so it fits any likely FFT.
  constexpr int kStandInRateHz = 1000;
  resolve(kStandInRateHz);
}

}  // namespace spectrail
