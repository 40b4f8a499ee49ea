#include "server/core/messages/options.h"

#include <fmt/format.h>

#include "kernels/ops/spectral/plans.h"
#include "server/core/messages/enums.h"
#include "server/core/messages/front_end_options.h"

namespace spectrail::core {
namespace {

// In a spec, a size of 0 means that it was left open, so a caller's 0 must stop here.
int given_size(const Option& option, int size) {
  require(size > 0, option, "{} must be at least 1, not {}", option.name, size);
  return size;
}

void apply(const v1::Window& options, WindowSpec& window) {
  require(options.samples().empty() || (!options.has_name() && !options.has_parameter()),
          option::stft::kWindow, "a window has either a name or its own samples, not both");
  if (options.has_name()) window.name = options.name();
  if (options.has_parameter()) window.parameter = options.parameter();
  if (options.has_symmetric()) window.symmetric = options.symmetric();
  window.portnoff = options.portnoff();
  window.samples.assign(options.samples().begin(), options.samples().end());
}

void apply(const v1::StftOptions& options, SpectralSpec& spec) {
  Framing& framing = spec.params.stft.framing;
  if (options.has_n_fft()) framing.n_fft = given_size(option::stft::kNFft, options.n_fft());
  if (options.has_win_length())
    framing.window_length = given_size(option::stft::kWinLength, options.win_length());
  if (options.has_hop()) framing.hop = given_size(option::stft::kHop, options.hop());
  if (options.padding() != v1::PADDING_UNSPECIFIED)
    spec.padding = to_plain(kPaddings, options.padding());
  if (options.alignment() != v1::ALIGNMENT_UNSPECIFIED)
    spec.alignment = to_plain(kAlignments, options.alignment());
  if (options.has_zero_phase()) framing.zero_phase = options.zero_phase();
  if (options.has_drop_last_frame()) framing.drop_last_frame = options.drop_last_frame();
  if (options.has_heterodyne()) framing.heterodyne = options.heterodyne();
  spec.two_sided = options.two_sided();
  apply(options.window(), spec.params.stft.window);
}

void apply(const v1::SpectrogramOptions& options, SpectralParams& params) {
  if (options.has_power()) {
    require(options.power() == 1 || options.power() == 2, option::spectrogram::kPower,
            "power must be 1 or 2, not {}", options.power());
    params.magnitude = options.power() == 1;
    if (!params.magnitude) params.power_offset = 0;  // of a preset
  }
  if (options.has_power_offset()) params.power_offset = options.power_offset();
  Conditioning& conditioning = params.conditioning;
  if (options.has_gain()) conditioning.gain = static_cast<float>(options.gain());
  if (options.has_remove_mean()) conditioning.remove_mean = options.remove_mean();
  if (options.has_preemphasis())
    conditioning.preemphasis = static_cast<float>(options.preemphasis());
}

void apply(const v1::MelOptions& options, MelSpec& mel) {
  if (options.has_n_mels()) mel.band_count = options.n_mels();
  if (options.has_f_min_hz()) mel.min_hz = options.f_min_hz();
  if (options.has_f_max_hz()) mel.max_hz = options.f_max_hz();
  if (options.scale() != v1::MEL_SCALE_UNSPECIFIED)
    mel.scale = to_plain(kMelScales, options.scale());
  if (options.has_area_normalized()) mel.area_normalized = options.area_normalized();
  for (const v1::BandWeights& band : options.band_matrix())
    mel.matrix.push_back(to_vector(band.weights()));
}

void apply(const v1::LogOptions& options, LogSpec& log) {
  if (options.scale() != v1::LOG_SCALE_UNSPECIFIED)
    log.scale = to_plain(kLogScales, options.scale());
  if (options.has_min_input()) log.min_input = options.min_input();
  if (options.has_top_db()) log.top_db = options.top_db();
  if (options.has_input_offset()) log.input_offset = options.input_offset();
  if (options.has_energy_column()) log.energy_column = options.energy_column();
  if (options.has_energy_floor()) log.energy_floor = options.energy_floor();
}

void apply(const v1::MfccOptions& options, MfccSpec& mfcc) {
  if (options.has_n_mfcc()) mfcc.term_count = given_size(option::mfcc::kNMfcc, options.n_mfcc());
  if (options.has_lifter()) mfcc.lifter = options.lifter();
  if (options.has_top_db()) mfcc.top_db = options.top_db();
  if (options.has_use_energy()) mfcc.use_energy = options.use_energy();
}

// What partials take of the STFT's options: only what the caller has given, never a preset's.
void borrow(const v1::StftOptions& stft, PartialSpec& spec) {
  if (stft.has_n_fft()) spec.n_fft = stft.n_fft();
  if (stft.has_win_length()) spec.window_length = stft.win_length();
  const v1::Window& window = stft.window();
  if (window.has_name() || window.portnoff() || !window.samples().empty()) {
    apply(window, spec.window.emplace());
  }
}

PartialSpec to_partial_spec(const v1::AnalyzeConfig& config) {
  const v1::PartialOptions& options = config.partials();
  PartialSpec spec{.min_hz = options.f_min_hz(),
                   .preemphasis = config.spectrogram().preemphasis(),
                   .reject_masked = options.reject_masked(),
                   .chirp = options.chirp(),
                   .harmonic = options.harmonic(),
                   .noise_shape = to_plain(kNoiseShapes, options.noise_shape()),
                   .keep_residual = options.keep_residual(),
                   .windows = to_plain(kPartialWindows, options.windows()),
                   .compact = options.compact()};
  borrow(config.stft(), spec);
  if (options.has_max_partials()) spec.max_count = options.max_partials();
  if (options.has_threshold_db()) spec.threshold_db = options.threshold_db();
  if (options.has_f_max_hz()) spec.max_hz = options.f_max_hz();
  if (options.has_jump_hz()) spec.jump_hz = options.jump_hz();
  if (options.has_jump_ratio()) spec.jump_ratio = options.jump_ratio();
  if (options.has_max_gap_s()) spec.max_gap_s = options.max_gap_s();
  if (options.has_min_length_s()) spec.min_length_s = options.min_length_s();
  if (options.has_noise_point_count()) spec.noise_point_count = options.noise_point_count();
  if (options.has_transient_threshold()) spec.transient_threshold = options.transient_threshold();
  if (options.has_transient_length_s()) spec.transient_length_s = options.transient_length_s();
  if (options.has_transient_split_hz()) spec.transient_split_hz = options.transient_split_hz();
  if (options.has_compact_snr_db()) spec.compact_snr_db = options.compact_snr_db();
  return spec;
}

PitchSpec to_pitch_spec(const v1::PitchOptions& options) {
  PitchSpec spec{to_plain(kPitchMethods, options.method())};
  if (options.has_f0_min_hz()) spec.min_hz = options.f0_min_hz();
  if (options.has_f0_max_hz()) spec.max_hz = options.f0_max_hz();
  if (options.has_voicing_threshold()) spec.voicing_threshold = options.voicing_threshold();
  return spec;
}

VoiceSpec to_voice_spec(const v1::PitchOptions& options) {
  VoiceSpec spec;
  if (options.has_max_voices()) spec.max_count = options.max_voices();
  if (options.has_f0_min_hz()) spec.min_hz = options.f0_min_hz();
  if (options.has_f0_max_hz()) spec.max_hz = options.f0_max_hz();
  return spec;
}

FormantSpec to_formant_spec(const v1::FormantOptions& options) {
  FormantSpec spec;
  if (options.has_formant_count()) spec.count = options.formant_count();
  if (options.has_formant_ceiling_hz()) spec.ceiling_hz = options.formant_ceiling_hz();
  if (options.has_formant_window_s()) spec.window_s = options.formant_window_s();
  return spec;
}

ConstantQSpec to_constant_q_spec(const v1::ConstantQOptions& options) {
  ConstantQSpec spec{.tuning_cents = options.tuning_cents()};
  if (options.has_n_bins()) spec.bin_count = options.n_bins();
  if (options.has_bins_per_octave()) spec.bins_per_octave = options.bins_per_octave();
  if (options.has_f_min_hz()) spec.min_hz = options.f_min_hz();
  if (options.has_filter_scale()) spec.filter_scale = options.filter_scale();
  if (options.has_n_chroma()) spec.chroma_count = options.n_chroma();
  return spec;
}

DescriptorSpec to_descriptor_spec(const v1::DescriptorOptions& options) {
  DescriptorSpec spec;
  if (options.has_resolutions()) spec.resolution_count = options.resolutions();
  if (options.has_roll_percent()) spec.roll_percent = options.roll_percent();
  if (options.has_pcen_scale()) spec.pcen_scale = options.pcen_scale();
  if (options.has_pcen_time_constant_s())
    spec.pcen_time_constant_s = options.pcen_time_constant_s();
  if (options.has_pcen_gain()) spec.pcen_gain = options.pcen_gain();
  if (options.has_pcen_bias()) spec.pcen_bias = options.pcen_bias();
  if (options.has_pcen_power()) spec.pcen_power = options.pcen_power();
  if (options.has_pcen_eps()) spec.pcen_eps = options.pcen_eps();
  return spec;
}

}  // namespace

SpectralSpec to_spectral_spec(const v1::StftOptions& options) {
  SpectralSpec spec;
  apply(options, spec);
  return spec;
}

SpectralSpec to_spectral_spec(const v1::AnalyzeConfig& config) {
  SpectralSpec spec(to_plain(kPresets, config.preset()));
  if (config.audio().has_sample_rate_hz())
    spec.params.sample_rate_hz = config.audio().sample_rate_hz();
  apply(config.stft(), spec);
  apply(config.spectrogram(), spec.params);
  apply(config.mel(), spec.params.mel);
  apply(config.log(), spec.params.log);
  apply(config.mfcc(), spec.params.mfcc);
  apply_options(config.clip(), spec.clip);
  apply_options(config.frames(), spec.frames);
  return spec;
}

BandSpec to_band_spec(const v1::BandOptions& options) {
  BandSpec spec{.layout = options.layout(),
                .edges_hz = to_vector(options.edges_hz()),
                .mode = to_plain(kBandModes, options.mode()),
                .complex_input = options.complex_input(),
                .window = to_plain(kBandWindows, options.window()),
                .zero_stop_bands = options.zero_stop_bands()};
  for (const v1::BandShape& shape : options.shapes())
    spec.shapes.push_back(to_vector(shape.gains()));
  if (options.has_f_min_hz()) spec.min_hz = options.f_min_hz();
  if (options.has_f_max_hz()) spec.max_hz = options.f_max_hz();
  if (options.has_band_count()) spec.band_count = options.band_count();
  if (options.has_n_fft()) spec.n_fft = options.n_fft();
  if (options.has_filter_length()) spec.filter_length = options.filter_length();
  if (options.has_attenuation_db()) spec.attenuation_db = options.attenuation_db();
  if (options.has_oversampling()) spec.oversampling = options.oversampling();
  if (options.has_transition_hz()) spec.transition_hz = options.transition_hz();
  for (const v1::BandKeyframe& keyframe : options.keyframes()) {
    spec.keyframes.push_back(
        {keyframe.time_s(), to_vector(keyframe.edges_hz()), to_vector(keyframe.gains_db())});
  }
  return spec;
}

EnvelopeSpec to_envelope_spec(const v1::EnvelopeOptions& options) {
  EnvelopeSpec spec{.lpc_method = to_plain(kLpcMethods, options.lpc_method()),
                    .lifter = to_plain(kLifters, options.lifter()),
                    .bark_warp = options.bark_warp()};
  if (options.has_lpc_order()) spec.lpc_order = options.lpc_order();
  if (options.has_cepstral_order()) spec.cepstral_order = options.cepstral_order();
  return spec;
}

SpectralSpec to_invertible_spec(const v1::AnalyzeConfig& analysis) {
  require(!analysis.has_model() && !analysis.has_model_config() && analysis.speeds().empty(),
          "Griffin-Lim takes no model and no speeds");
  SpectralSpec spec = to_spectral_spec(analysis);
  spec.require_plain("Griffin-Lim");
  return spec;
}

GriffinLimSpec to_griffin_lim(const v1::AnalyzeConfig& analysis,
                              const v1::GriffinLimOptions& options) {
  require(analysis.features_size() == 1, "Griffin-Lim starts from one feature, not {}",
          analysis.features_size());
  GriffinLimSpec spec{.feature = kStft, .seed = options.seed()};
  for (const SpectralFeature feature : kSpectralFeatures) {
    if (kSpectralFeatureNames[feature] == analysis.features(0)) spec.feature = feature;
  }
  if (options.has_rounds()) spec.rounds = options.rounds();
  if (options.has_momentum()) spec.momentum = options.momentum();
  validate(spec);
  return spec;
}

AnalysisSpec to_analysis_spec(const v1::AnalyzeConfig& config) {
  return {.features = to_vector(config.features()),
          .spectral = to_spectral_spec(config),
          .bands = to_band_spec(config.bands()),
          .partials = to_partial_spec(config),
          .pitch = to_pitch_spec(config.pitch()),
          .envelope = to_envelope_spec(config.envelope()),
          .float16 = config.send_float16(),
          .constant_q = to_constant_q_spec(config.constant_q()),
          .descriptors = to_descriptor_spec(config.descriptors()),
          .formants = to_formant_spec(config.formants()),
          .voices = to_voice_spec(config.pitch())};
}

audio::ResampleFilter to_resample_filter(const v1::AudioOptions& options) {
  audio::ResampleFilter filter{to_plain(kResamplers, options.resampler())};
  if (options.has_sinc_width()) filter.sinc_width = options.sinc_width();
  if (options.has_sinc_rolloff()) filter.sinc_rolloff = options.sinc_rolloff();
  validate(filter);
  return filter;
}

}  // namespace spectrail::core
