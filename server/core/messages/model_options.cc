// The models of data.proto.
#include <fmt/format.h>

#include "server/core/messages/enums.h"
#include "server/core/messages/options.h"

namespace spectrail::core {
namespace {

// With the fields that all kinds of model have.
template <class Proto, class Plain>
Plain with_extent(const Proto& proto, Plain model) {
  if (proto.has_channel_count()) model.channels = {proto.channel_count(), true};
  if (proto.has_sample_count()) model.sample_count = proto.sample_count();
  return model;
}

StftModel to_plain_model(const v1::StftModel& proto) {
  StftModel model{to_spectral_spec(proto.stft()).resolve(proto.sample_rate_hz()).stft,
                  proto.sample_rate_hz()};
  if (proto.method() != v1::INVERSE_METHOD_UNSPECIFIED)
    model.method = to_plain(kInverseMethods, proto.method());
  model.two_sided = proto.stft().two_sided();
  model.complex_input = proto.complex_input();
  return with_extent(proto, std::move(model));
}

BandsModel to_plain_model(const v1::BandsModel& proto) {
  const v1::Bank& bank = proto.bank();
  BandsModel model{{proto.sample_rate_hz(), to_plain(kBandModes, bank.mode()), bank.complex_input(),
                    bank.n_fft(), bank.transition_bins()}};
  for (const v1::Band& band : bank.bands()) {
    model.layout.bands.push_back({{band.first_bin(), band.bin_count()}, band.ifft_size()});
  }
  return with_extent(proto, std::move(model));
}

MagnitudeModel to_plain_model(const v1::MagnitudeModel& proto) {
  const SpectralParams params =
      to_invertible_spec(proto.analysis()).resolve(proto.sample_rate_hz());
  require(proto.sample_rate_hz() == 0 || proto.sample_rate_hz() == params.sample_rate_hz,
          "the model's rate is {} Hz, but its analysis resamples to {} Hz", proto.sample_rate_hz(),
          params.sample_rate_hz);
  return with_extent(proto,
                     MagnitudeModel{params, to_griffin_lim(proto.analysis(), proto.griffin_lim())});
}

SinesModel to_plain_model(const v1::SinesModel& proto) {
  const auto* const name = std::ranges::find(kSinesKindNames, proto.feature());
  require(name != kSinesKindNames.end(), "a model's feature must be one of {}, not {}",
          fmt::join(kSinesKindNames, ", "), quote(proto.feature()));
  const v1::RenderOptions& render = proto.render();
  SinesModel model{.kind = static_cast<SinesKind>(name - kSinesKindNames.begin()),
                   .sample_rate_hz = proto.sample_rate_hz(),
                   .hop = proto.hop(),
                   .slot_count = proto.partial_count(),
                   .has_phase = proto.has_phase(),
                   .has_chirp = proto.has_chirp_rate(),
                   .has_residual = proto.has_residual(),
                   .noise_shape = to_plain(kNoiseShapes, proto.noise_shape()),
                   .noise_hz = to_vector(proto.noise_hz()),
                   .rendering = {{}, render.inverse_fft(), render.ignore_phases(), render.seed()},
                   .is_compact = proto.compact()};
  for (const int part : render.parts()) {
    model.rendering.parts.push_back(to_plain(kParts, static_cast<v1::Part>(part)));
  }
  return with_extent(proto, std::move(model));
}

}  // namespace

Model to_model(const v1::Model& model) {
  if (model.has_stft()) return to_plain_model(model.stft());
  if (model.has_bands()) return to_plain_model(model.bands());
  if (model.has_sines()) return to_plain_model(model.sines());
  require(model.has_magnitudes(), "the config has no model of a kind that this server knows");
  return to_plain_model(model.magnitudes());
}

}  // namespace spectrail::core
