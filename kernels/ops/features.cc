#include "kernels/ops/features.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "kernels/ops/bands/analysis.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/sines/analysis.h"
#include "kernels/ops/spectral/analysis.h"
#include "kernels/ops/transients.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

struct Assembly {
  bool wants(std::string_view feature) const {
    return std::ranges::find(spec.features, feature) != spec.features.end();
  }

  SpectralParams params() const { return spec.spectral.resolve(sample_rate_hz); }

  const AnalysisSpec& spec;
  int sample_rate_hz;
  Channels channels;
  Flows& flows;
  const SpoolFactory& make_spool;
};

void add_waveform(Assembly& to) {
  emit(to.flows[0], {"waveform", DataType::kFloat32, to.channels.row_shape({})},
       interleave(to.flows[0], inputs_of(to.flows)));
}

void add_spectral(Assembly& to) {
  const auto add = [&](const SpectralRequest& request) {
    if (request.wanted != PerFeature<bool>{})
      emit_spectral_features(to.flows, to.channels, request, to.make_spool);
  };
  SpectralRequest request{to.params()};
  for (const SpectralFeature feature : kSpectralFeatures) {
    request.wanted[feature] = to.wants(kSpectralFeatureNames[feature]);
  }
  // Frames that have lost their mean cannot be inverted, so the STFT never sees the conditioning.
  if (request.params.conditioning != Conditioning{}) {
    SpectralRequest plain{request.params};
    plain.params.conditioning = {};
    std::swap(plain.wanted[kStft], request.wanted[kStft]);
    add(plain);
  }
  add(request);
}

void add_bands(Assembly& to) {
  BandRequest request{BankParams{to.spec.bands, to.sample_rate_hz}, to.wants("bands"), {}};
  if (to.wants("band-energy")) {
    request.energy_framing = to.params().stft.framing;
  }
  emit_bands(to.flows, to.channels, request);
}

void add_partials(Assembly& to) {
  const SpectralSpec& spectral = to.spec.spectral;
  const bool has_hop = spectral.preset != Preset::kNone || spectral.params.stft.framing.hop != 0;
  const int hop = has_hop ? to.params().stft.framing.hop : usual_partial_hop(to.sample_rate_hz);
  for (size_t kind = 0; kind < kSinesKindNames.size(); ++kind) {
    if (!to.wants(kSinesKindNames[kind])) continue;
    emit_sines(
        to.flows, to.channels,
        {static_cast<SinesKind>(kind), to.spec.partials, to.spec.pitch, to.sample_rate_hz, hop});
  }
}

void add_pitch(Assembly& to) {
  emit_channels(to.flows, to.channels, [&](Flow& flow) {
    RingBuffer& rows =
        track_pitch(flow, to.spec.pitch, {to.params().stft.framing}, to.sample_rate_hz);
    return std::vector{columns("f0", rows, kPitchFloats, 0, kPitchFloats)};
  });
}

void add_transientness(Assembly& to) {
  emit_channels(to.flows, to.channels, [&](Flow& flow) {
    RingBuffer& rows = measure_transientness(flow, {to.params().stft.framing}, to.sample_rate_hz);
    return std::vector{columns("transientness", rows, 1, 0, 0)};
  });
}

void add_envelopes(Assembly& to) {
  emit_envelopes(to.flows, to.channels,
                 {to.params(), to.spec.envelope, to.wants("lpc"), to.wants("lpc-envelope"),
                  to.wants("cepstral-envelope")});
}

// Features of one family share their work.
struct Family {
  std::span<const std::string_view> features;
  void (*add)(Assembly&);
};

constexpr std::array<std::string_view, 1> kWaveformNames{"waveform"};
constexpr std::array<std::string_view, 2> kBandNames{"bands", "band-energy"};
constexpr std::array<std::string_view, 1> kPitchNames{"f0"};
constexpr std::array<std::string_view, 1> kTransientNames{"transientness"};
constexpr std::array<std::string_view, 3> kEnvelopeNames{"lpc", "lpc-envelope",
                                                         "cepstral-envelope"};

constexpr std::array kFamilies{
    Family{kWaveformNames, add_waveform},  Family{kSpectralFeatureNames, add_spectral},
    Family{kBandNames, add_bands},         Family{kSinesKindNames, add_partials},
    Family{kPitchNames, add_pitch},        Family{kTransientNames, add_transientness},
    Family{kEnvelopeNames, add_envelopes},
};

void check_names(const std::vector<std::string>& features) {
  static const std::vector<std::string> known = feature_names();
  require(!features.empty(), option::analyze::kFeatures,
          "no features were asked for; the features are {}", fmt::join(known, ", "));
  for (const std::string& feature : features) {
    require(std::ranges::find(known, feature) != known.end(), option::analyze::kFeatures,
            "unknown feature {}; the features are {}", quote(feature), fmt::join(known, ", "));
  }
}

}  // namespace

void AnalysisSpec::check() const {
  check_names(features);
  spectral.check();
  validate(bands);
  // Partials borrow the STFT's window, which need not suit them unless they are wanted.
  if (std::ranges::find_first_of(features, kSinesKindNames) != features.end()) validate(partials);
  validate(pitch);
  validate(envelope);
  if (const int rate_hz = spectral.params.sample_rate_hz; rate_hz != 0) {
    Results unused;
    make_analysis_operations(*this, rate_hz, {bands.complex_input ? 2 : 1}, unused);
  }
}

std::vector<std::string> feature_names() {
  std::vector<std::string> names;
  for (const Family& family : kFamilies) {
    names.insert(names.end(), family.features.begin(), family.features.end());
  }
  return names;
}

void emit_features(Flows& flows, Channels channels, const AnalysisSpec& spec, int sample_rate_hz,
                   const SpoolFactory& make_spool) {
  check_names(spec.features);
  const int wanted_hz = spec.spectral.params.sample_rate_hz;
  require(wanted_hz == 0 || wanted_hz == sample_rate_hz,
          "the samples are at {} Hz, and must be resampled to {} Hz first", sample_rate_hz,
          wanted_hz);
  if (spec.float16) flows[0].parts.float16_names = spec.features;
  Assembly assembly{spec, sample_rate_hz, channels, flows, make_spool};
  for (const Family& family : kFamilies) {
    if (std::ranges::any_of(family.features, [&](auto name) { return assembly.wants(name); })) {
      family.add(assembly);
    }
  }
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
