// The options of transform.proto.
#include "server/core/messages/enums.h"
#include "server/core/messages/options.h"

namespace spectrail::core {
namespace {

FilterSpec to_filter_spec(const v1::FilterOptions& options) {
  FilterSpec spec{{},
                  to_plain(kFilterMethods, options.method()),
                  options.delay(),
                  options.keep_tail(),
                  to_spectral_spec(options.stft())};
  for (const v1::ResponseKeyframe& keyframe : options.keyframes()) {
    spec.keyframes.push_back({keyframe.time_s(), {}, to_vector(keyframe.taps())});
    for (const v1::GainPoint& point : keyframe.curve()) {
      spec.keyframes.back().curve.push_back({point.hz(), point.gain_db()});
    }
  }
  return spec;
}

EnvelopeChoice to_envelope_choice(const v1::EnvelopeChoice& choice) {
  return {to_plain(kEnvelopeKinds, choice.kind()), to_envelope_spec(choice.options())};
}

CrossSpec to_cross_spec(const v1::CrossOptions& options) {
  CrossSpec spec{to_envelope_choice(options.envelope())};
  if (options.has_win_length()) spec.window_length = options.win_length();
  if (options.has_flatten()) spec.flattens = options.flatten();
  if (options.has_depth()) spec.depth = options.depth();
  return spec;
}

}  // namespace

StretchSpec to_stretch_spec(const v1::StretchOptions& options) {
  StretchSpec spec{.semitones = options.semitones(),
                   .envelope = to_envelope_choice(options.envelope())};
  if (options.has_ratio()) spec.ratio = options.ratio();
  for (const v1::TimePoint& point : options.time_map()) {
    spec.time_map.push_back({point.input_s(), point.output_s()});
  }
  if (options.has_formant_semitones()) spec.formant_semitones = options.formant_semitones();
  if (options.method() != v1::STRETCH_METHOD_UNSPECIFIED) {
    spec.method = to_plain(kStretchMethods, options.method());
  }
  if (options.has_win_length()) spec.window_length = options.win_length();
  return spec;
}

Effect to_effect(const v1::TransformConfig& config) {
  if (config.has_filter()) return to_filter_spec(config.filter());
  if (config.has_band_gains()) return to_band_spec(config.band_gains());
  if (config.has_stretch()) return to_stretch_spec(config.stretch());
  if (config.has_cross()) return to_cross_spec(config.cross());
  require(config.has_rebuild(), "the config has no effect of a kind that this server knows");
  const v1::RebuildOptions& rebuild = config.rebuild();
  return RebuildSpec{to_invertible_spec(rebuild.analysis()),
                     to_griffin_lim(rebuild.analysis(), rebuild.griffin_lim())};
}

}  // namespace spectrail::core
