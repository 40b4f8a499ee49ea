
#include "client/cli/commands/commands.h"
#include "client/cli/commands/given_flags.h"
#include "client/cli/commands/run_job.h"
#include "client/cli/output/console.h"
#include "client/dataset/files/names.h"
#include "client/dataset/models/model_file.h"
#include "client/dataset/support/usage_error.h"
#include "server/core/messages/options.h"

namespace spectrail::cli {
namespace {

constexpr const char* kOnlyForPartials =
    "--parts, --inverse-fft and --ignore-phases are for peaks, sines, sn and snt";

v1::MagnitudeModel without_seed(v1::MagnitudeModel model) {
  model.mutable_griffin_lim()->clear_seed();
  return model;
}

// An .npy array has no parameters of its own, so they come from the flags and from its name.
v1::MagnitudeModel describe_magnitudes(const SynthFlags& flags) {
  v1::MagnitudeModel model = flags.magnitudes;
  if (model.analysis().features().empty()) {
    const std::string suffix = dataset::extension_of(flags.model.stem());
    if (suffix != ".spectrogram" && suffix != ".mel" && suffix != ".logmel") {
      throw dataset::UsageError(
          "say with --feature whether the array is a spectrogram, mel or logmel");
    }
    model.mutable_analysis()->add_features(suffix.substr(1));
  }
  if (flags.stft.method() != v1::INVERSE_METHOD_UNSPECIFIED)
    throw dataset::UsageError("--method is for an STFT");
  if (!is_blank(flags.render)) throw dataset::UsageError(kOnlyForPartials);
  dataset::check_usage([&] {
    require(core::to_spectral_spec(model.analysis()).params.sample_rate_hz != 0,
            "an .npy array does not know its rate: give --sample-rate or --preset");
    v1::Model whole;
    *whole.mutable_magnitudes() = model;
    interface_of(core::to_model(whole));
  });
  return model;
}

dataset::StoredModel read_npz(const SynthFlags& flags) {
  dataset::StoredModel model = dataset::read_model(flags.model);
  v1::Model& kind = *model.config.mutable_model();
  require(kind.has_stft() || flags.stft.method() == v1::INVERSE_METHOD_UNSPECIFIED,
          "--method is for an STFT");
  require(kind.has_sines() || is_blank(flags.render), kOnlyForPartials);
  if (kind.has_stft()) kind.mutable_stft()->set_method(flags.stft.method());
  if (kind.has_sines()) {
    *kind.mutable_sines()->mutable_render() = flags.render;
    kind.mutable_sines()->mutable_render()->set_seed(flags.magnitudes.griffin_lim().seed());
  }
  return model;
}

}  // namespace

int synth(const SynthFlags& flags) {
  flags.output.container();
  std::optional<v1::MagnitudeModel> magnitudes;
  if (dataset::extension_of(flags.model) == ".npy") {
    magnitudes = describe_magnitudes(flags);
  } else if (!is_blank(without_seed(flags.magnitudes))) {
    throw dataset::UsageError(
        "an .npz model holds its own parameters; those flags are for an .npy array");
  }
  const bool stretches = !is_blank(flags.stretch);
  dataset::check_usage([&] { validate(core::to_stretch_spec(flags.stretch)); });
  return run_on_file(flags.model, flags.connection, [&](const dataset::Service& service) {
    dataset::StoredModel model =
        magnitudes ? dataset::read_magnitudes(flags.model, *magnitudes) : read_npz(flags);
    if (stretches) *model.config.mutable_stretch() = flags.stretch;
    SoundFile sound(flags.output, flags.model, stretches ? std::nullopt : model.sample_count);
    service.synthesize(model.config, model.frames,
                       [&](const v1::SynthesizeResponse& response) { sound.write(response); });
  });
}

}  // namespace spectrail::cli
