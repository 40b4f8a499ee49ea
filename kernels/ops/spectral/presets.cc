#include "kernels/ops/spectral/presets.h"

#include <algorithm>
#include <bit>

#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int kUsualPortnoffPeriods = 8;

// The sizes that a preset gives to what is left open. Times are at the analysis's own rate.
struct UsualSizes {
  int n_fft = option::stft::kNFft.default_value;
  int window_ms = 0;
  int hop_ms = 0;
  int hops_in_window = 4;
  int term_count = option::mfcc::kNMfcc.default_value;
};

UsualSizes usual_sizes(Preset preset) {
  switch (preset) {
    case Preset::kTorchaudio:
      return {.n_fft = 400, .hops_in_window = 2, .term_count = 40};
    case Preset::kWhisper:
      return {.n_fft = 400};
    case Preset::kKaldi:
    case Preset::kLhotse:
    case Preset::kWenet:
    case Preset::kNemo:
      return {.n_fft = 0, .window_ms = 25, .hop_ms = 10, .term_count = 13};
    case Preset::kHifigan:
    case Preset::kBigvgan:
    case Preset::kVocos:
      return {.n_fft = 1024};
    case Preset::kNone:
    case Preset::kLibrosa:
      break;
  }
  return {};
}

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
    case Preset::kLhotse:
      params = preset_params(Preset::kWenet);
      framing.padding = Padding::kKaldi;
      params.conditioning.gain = 1;
      params.mel.max_hz = -400;
      params.mfcc.use_energy = false;
      break;
    case Preset::kWenet:
      params = preset_params(Preset::kKaldi);
      params.mel.band_count = 80;
      break;
    case Preset::kNemo:
      params.sample_rate_hz = 16000;
      params.stft.window.symmetric = true;
      params.mel.band_count = 80;
      params.log = {.scale = LogScale::kNatural,
                    .min_input = option::log::kMinInput.min,
                    .input_offset = 0x1p-24};
      break;
    case Preset::kHifigan:
      params.sample_rate_hz = 22050;
      framing.hop = 256;
      framing.padding = Padding::kSame;
      params.magnitude = true;
      params.power_offset = 1e-9;
      params.mel = {.band_count = 80, .max_hz = 8000};
      params.log = {.scale = LogScale::kNatural, .min_input = 1e-5};
      break;
    case Preset::kBigvgan:
      params = preset_params(Preset::kHifigan);
      params.sample_rate_hz = 24000;
      params.mel = {.band_count = 100};
      break;
    case Preset::kVocos:
      params.sample_rate_hz = 24000;
      framing.hop = 256;
      framing.padding = Padding::kReflect;
      params.magnitude = true;
      params.mel = {.band_count = 100, .scale = MelScale::kHtk, .area_normalized = false};
      params.log = {.scale = LogScale::kNatural, .min_input = 1e-7};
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
  const UsualSizes usual = usual_sizes(preset);
  const int usual_n_fft = usual.n_fft;
  if (usual.window_ms > 0) {
    fill(framing.window_length, params.sample_rate_hz * usual.window_ms / 1000);
    fill(framing.hop, params.sample_rate_hz * usual.hop_ms / 1000);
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
  fill(framing.hop, std::min(framing.window_length, framing.n_fft) / usual.hops_in_window);
  if (!params.mel.matrix.empty())
    params.mel.band_count = static_cast<int>(params.mel.matrix.size());
  fill(params.mfcc.term_count, std::min(usual.term_count, params.mel.band_count));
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

SpectralSpec::SpectralSpec(Preset from) : preset(from), params(preset_params(from)) {
  if (preset != Preset::kNemo) return;
  clip.preemphasis = 0.97;
  frames = {.normalize = Normalization::kBands, .unbiased = true, .deviation_offset = 1e-5};
  params.stft.framing.drop_last_frame = true;
}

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
  validate(clip);
  validate(frames);
}

void SpectralSpec::require_plain(std::string_view purpose) const {
  require(
      clip == ClipSpec() && frames == FrameSpec() && params.mel.has_triangles() &&
          !params.log.energy_column,
      "{} takes no options of the groups clip and frames, no band_matrix, chroma, gammatones or "
      "energy_column, and no preset that has them",
      purpose);
}

}  // namespace spectrail
