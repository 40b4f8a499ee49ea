#include "kernels/ops/features.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <climits>

#include "kernels/ops/bands/analysis.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/front_end/clip.h"
#include "kernels/ops/front_end/loudness.h"
#include "kernels/ops/front_end/windows.h"
#include "kernels/ops/sines/analysis.h"
#include "kernels/ops/spectral/analysis.h"
#include "kernels/ops/spectral/auditory.h"
#include "kernels/ops/transients.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

struct Assembly {
  bool wants(std::string_view feature) const {
    return std::ranges::find(spec.features, feature) != spec.features.end();
  }

  SpectralParams params() const { return spec.spectral.resolve(sample_rate_hz); }
  Framing framing() const { return params().stft.framing; }
  Flows& flows() const { return clip.flows(); }

  const AnalysisSpec& spec;
  int sample_rate_hz;
  Channels channels;
  Flow& flow;
  Clip& clip;
  const SpoolFactory& make_spool;
};

void add_waveform(Assembly& to) {
  emit(to.flows()[0], {"waveform", DataType::kFloat32, to.channels.row_shape({})},
       interleave(to.flows()[0], inputs_of(to.flows())));
}

void add_spectral(Assembly& to) {
  SpectralRequest request{to.params()};
  for (const SpectralFeature feature : kSpectralFeatures) {
    request.wanted[feature] = to.wants(kSpectralFeatureNames[feature]);
  }
  const SpectralSpec& spec = to.spec.spectral;
  if (spec.two_sided && std::exchange(request.wanted[kStft], false)) {
    emit_two_sided_stft(to.flows(), to.channels, request.params, to.spec.bands.complex_input);
    if (request.wanted == PerFeature<bool>{}) return;
  }
  const bool is_plain =
      spec.clip == ClipSpec() && spec.frames == FrameSpec() && to.spec.array_names.empty();
  // The STFT must stay invertible, so it never sees what is done to the other features' frames.
  if (request.wanted[kStft] && (!is_plain || request.params.conditioning != Conditioning{})) {
    SpectralRequest plain{request.params};
    plain.params.conditioning = {};
    std::swap(plain.wanted[kStft], request.wanted[kStft]);
    emit_spectral_features(to.flows(), to.channels, plain, to.make_spool);
    if (request.wanted == PerFeature<bool>{}) return;
  }
  if (is_plain) return emit_spectral_features(to.flows(), to.channels, request, to.make_spool);
  const Framing& framing = request.params.stft.framing;
  Flows flows = to.clip.shortened(framing.hop, FrameWriter::silence_needed(framing, spec.frames));
  FrameWriter writer(flows[0], to.channels, to.clip.source(), spec.clip, framing, spec.frames,
                     to.make_spool);
  emit_spectral_features(flows, to.channels, request, to.make_spool, &writer);
}

void add_loudness(Assembly& to) {
  emit(to.flows()[0], {"loudness"}, measure_loudness(to.flows(), to.sample_rate_hz));
}

void add_count_array(Assembly& to, const CountArray& wanted) {
  emit_counts(to.flow, wanted.array, to.clip.source(),
              [&source = to.clip.source(), count = wanted.count, clip = to.spec.spectral.clip,
               framing = to.framing(), frames = to.spec.spectral.frames] {
                return count(Lengths(source.size(), clip, framing, frames));
              });
}

void add_mask(Assembly& to) {
  add_count_array(to, {ArrayInfo{"mask", DataType::kInt32}, [](const Lengths& lengths) {
                         return Counts{lengths.rows, lengths.valid_rows};
                       }});
}

void add_bands(Assembly& to) {
  BandRequest request{BankParams{to.spec.bands, to.sample_rate_hz}, to.wants("bands"), {}};
  if (to.wants("band-energy")) {
    request.energy_framing = to.framing();
  }
  emit_bands(to.flows(), to.channels, request);
}

void add_partials(Assembly& to) {
  const SpectralSpec& spectral = to.spec.spectral;
  const bool has_hop = spectral.preset != Preset::kNone || spectral.params.stft.framing.hop != 0;
  const int hop = has_hop ? to.framing().hop : usual_partial_hop(to.sample_rate_hz);
  for (size_t kind = 0; kind < kSinesKindNames.size(); ++kind) {
    if (!to.wants(kSinesKindNames[kind])) continue;
    emit_sines(
        to.flows(), to.channels,
        {static_cast<SinesKind>(kind), to.spec.partials, to.spec.pitch, to.sample_rate_hz, hop});
  }
}

void add_shape(Assembly& to) {
  emit_channels(to.flows(), to.channels, [&](Flow& flow) {
    RingBuffer& rows = describe_shape(flow, to.params(), to.spec.descriptors, to.wants("flatness"));
    std::vector<Outlet> outlets;
    for (int64_t i = 0; i < std::ssize(kShapeNames); ++i) {
      if (to.wants(kShapeNames[i]))
        outlets.push_back(columns(std::string(kShapeNames[i]), rows, kShapeNames.size(), i, 0));
    }
    return outlets;
  });
}

void add_onset_strength(Assembly& to) {
  emit_onset_strength(to.flows(), to.channels, to.params(), to.make_spool);
}

void add_envelopes(Assembly& to) {
  emit_envelopes(to.flows(), to.channels,
                 {to.params(), to.spec.envelope, to.wants("lpc"), to.wants("lpc-envelope"),
                  to.wants("cepstral-envelope")});
}

// Features of one family share their work.
struct Family {
  std::vector<std::string_view> features;
  std::function<void(Assembly&)> add;
};

template <size_t kCount>
Family family(const std::array<std::string_view, kCount>& features, void (*add)(Assembly&)) {
  return {{features.begin(), features.end()}, add};
}

// A feature that is one array, which each channel gives alone.
Family lone(std::string_view feature, Outlet (*find)(Flow&, const Assembly&)) {
  return {{feature}, [=](Assembly& to) {
            emit_channels(to.flows(), to.channels, [&](Flow& flow) {
              Outlet outlet = find(flow, to);
              outlet.name = feature;
              return std::vector{outlet};
            });
          }};
}

const std::vector<Family>& families() {
  // clang-format off
  static const std::vector<Family> table{
      {{"waveform"}, add_waveform},
      family(kSpectralFeatureNames, add_spectral),
      {{"bands", "band-energy"}, add_bands},
      family(kSinesKindNames, add_partials),
      lone("f0", [](Flow& flow, const Assembly& to) {
        RingBuffer& rows = track_pitch(flow, to.spec.pitch, {to.framing()}, to.sample_rate_hz);
        return vectors(rows, kPitchFloats); }),
      lone("transientness", [](Flow& flow, const Assembly& to) {
        return scalars(measure_transientness(flow, {to.framing()}, to.sample_rate_hz)); }),
      {{"lpc", "lpc-envelope", "cepstral-envelope"}, add_envelopes},
      {{"loudness"}, add_loudness},
      {{"mask"}, add_mask},
      family(kShapeNames, add_shape),
      lone("rms", [](Flow& flow, const Assembly& to) { return measure_rms(flow, to.framing()); }),
      {{"onset-strength"}, add_onset_strength},
      lone("pcen", [](Flow& flow, const Assembly& to) {
        return normalize_energy(flow, to.params(), to.spec.descriptors); }),
      lone("cqt", [](Flow& flow, const Assembly& to) {
        return transform_constant_q(flow, to.spec.constant_q, to.sample_rate_hz, to.framing().hop); }),
      lone("chroma", [](Flow& flow, const Assembly& to) {
        return fold_constant_q(flow, to.spec.constant_q, to.sample_rate_hz, to.framing().hop); }),
      lone("chroma-stft", [](Flow& flow, const Assembly& to) {
        return fold_spectrogram(flow, to.params(), to.spec.constant_q); }),
      lone("gammatone", [](Flow& flow, const Assembly& to) {
        return weigh_by_gammatones(flow, to.params()); }),
      lone("multires-spectrogram", [](Flow& flow, const Assembly& to) {
        return analyze_octaves(flow, to.params(), to.spec.descriptors.resolution_count); }),
      lone("loudness-spectrogram", [](Flow& flow, const Assembly& to) {
        return measure_specific_loudness(flow, to.params()); }),
      lone("multi-f0", [](Flow& flow, const Assembly& to) {
        return find_voices(flow, to.spec.voices, {to.framing()}, to.sample_rate_hz); }),
      lone("formants", [](Flow& flow, const Assembly& to) {
        return find_formants(flow, to.spec.formants, {to.framing()}, to.sample_rate_hz); }),
  };
  // clang-format on
  return table;
}

void check_names(const AnalysisSpec& spec) {
  static const std::vector<std::string> known = feature_names();
  const std::vector<std::string>& features = spec.features;
  require(!features.empty() || !spec.count_arrays.empty(), option::analyze::kFeatures,
          "no features were asked for; the features are {}", fmt::join(known, ", "));
  for (const std::string& feature : features) {
    require(std::ranges::find(known, feature) != known.end(), option::analyze::kFeatures,
            "unknown feature {}; the features are {}", quote(feature), fmt::join(known, ", "));
  }
}

// Each window is padded to the shape of a whole one.
AnalysisSpec spec_of_window(AnalysisSpec spec, int sample_rate_hz) {
  spec.require_arrays("splitting");
  ClipSpec& clip = spec.spectral.clip;
  FrameSpec& frames = spec.spectral.frames;
  clip.if_longer = IfLonger::kFail;
  const Lengths whole(clip.max_samples, clip, spec.spectral.resolve(sample_rate_hz).stft.framing,
                      frames);
  const auto is_in_frames = [](const std::string& feature) {
    return feature == "mask" || std::ranges::count(kSpectralFeatureNames, feature) > 0;
  };
  if (frames.min_frames > 0 && std::ranges::all_of(spec.features, is_in_frames)) {
    frames.min_frames =
        static_cast<int>(std::min<int64_t>(frames.fitted_count(whole.frames), INT_MAX));
  } else {
    clip.min_samples = std::max(clip.min_samples, clip.max_samples);
  }
  return spec;
}

}  // namespace

void AnalysisSpec::require_arrays(std::string_view purpose) const {
  for (const std::string& feature : features) {
    require(feature != "stft" && feature != "bands" &&
                std::ranges::count(kSinesKindNames, feature) == 0,
            option::analyze::kFeatures, "{} is not for {}, which is a model of several arrays",
            purpose, feature);
  }
}

void AnalysisSpec::check() const {
  check_names(*this);
  spectral.check();
  validate(bands);
  // Partials borrow the STFT's window, which need not suit them unless they are wanted.
  if (std::ranges::find_first_of(features, kSinesKindNames) != features.end()) validate(partials);
  // multi-f0 has a higher f0_max by default.
  if (std::ranges::count(features, "multi-f0") == 0 || std::ranges::count(features, "f0") > 0)
    validate(pitch);
  validate(voices);
  validate(constant_q);
  validate(descriptors);
  validate(formants);
  validate(envelope);
  if (const int rate_hz = spectral.params.sample_rate_hz; rate_hz != 0) {
    Results unused;
    make_analysis_operations(*this, rate_hz, {bands.complex_input ? 2 : 1}, unused);
  }
}

std::vector<std::string> feature_names() {
  std::vector<std::string> names;
  for (const Family& family : families()) {
    names.insert(names.end(), family.features.begin(), family.features.end());
  }
  return names;
}

void emit_features(Flows& flows, Channels channels, const AnalysisSpec& spec, int sample_rate_hz,
                   const SpoolFactory& make_spool) {
  check_names(spec);
  const int wanted_hz = spec.spectral.params.sample_rate_hz;
  require(wanted_hz == 0 || wanted_hz == sample_rate_hz,
          "the samples are at {} Hz, and must be resampled to {} Hz first", sample_rate_hz,
          wanted_hz);
  if (const ClipSpec& clip = spec.spectral.clip; clip.if_longer == IfLonger::kSplit) {
    return emit_windows(flows, clip.max_samples,
                        [=, own = spec_of_window(spec, sample_rate_hz)](Flows& window) {
                          emit_features(window, channels, own, sample_rate_hz, make_spool);
                        });
  }
  ArrayNaming& naming = flows[0].parts.naming;
  naming.names = spec.array_names;
  if (spec.float16) naming.float16_features = spec.features;
  Clip clip(flows, spec.spectral.clip, sample_rate_hz, make_spool);
  Assembly assembly{spec, sample_rate_hz, channels, flows[0], clip, make_spool};
  for (const Family& family : families()) {
    if (std::ranges::any_of(family.features, [&](auto name) { return assembly.wants(name); })) {
      family.add(assembly);
    }
  }
  for (const CountArray& array : spec.count_arrays) add_count_array(assembly, array);
}

Operations make_analysis_operations(const AnalysisSpec& spec, int sample_rate_hz, Channels channels,
                                    Results& results, const SpoolFactory& make_spool) {
  validate_channel_count(channels.count);
  Operations operations;
  operations.push_back(make_flow_operation(results, [&](Flow& flow) {
    Flows flows = split_channels(flow, channels.count);
    emit_features(flows, channels, spec, sample_rate_hz, make_spool);
  }));
  return operations;
}

}  // namespace spectrail
