#include <google/protobuf/util/message_differencer.h>

#include "client/cli/commands/commands.h"
#include "client/cli/console.h"
#include "client/cli/files/inputs.h"
#include "client/cli/files/model_file.h"
#include "server/rpc/options.h"

namespace spectrail::cli {
namespace {

bool is_blank(const v1::MagnitudeModel& model) {
  return google::protobuf::util::MessageDifferencer::Equivalent(model, v1::MagnitudeModel());
}

// An .npy array has no parameters of its own, so they come from the flags and from its name.
v1::MagnitudeModel describe_magnitudes(const SynthFlags& flags) {
  v1::MagnitudeModel model = flags.magnitudes;
  if (model.analysis().features().empty()) {
    const std::string suffix = extension_of(flags.model.stem());
    if (suffix != ".spectrogram" && suffix != ".mel" && suffix != ".logmel") {
      throw UsageError("say with --feature whether the array is a spectrogram, mel or logmel");
    }
    model.mutable_analysis()->add_features(suffix.substr(1));
  }
  if (flags.method != v1::INVERSE_METHOD_UNSPECIFIED) throw UsageError("--method is for an STFT");
  check_usage([&] {
    require(rpc::to_spectral_spec(model.analysis()).params.sample_rate_hz != 0,
            "an .npy array does not know its rate: give --sample-rate or --preset");
    v1::Model whole;
    *whole.mutable_magnitudes() = model;
    interface_of(rpc::to_model(whole));
  });
  return model;
}

StoredModel read_npz(const SynthFlags& flags) {
  StoredModel model = read_model(flags.model);
  if (flags.method == v1::INVERSE_METHOD_UNSPECIFIED) return model;
  require(model.config.model().has_stft(), "--method is for an STFT");
  model.config.mutable_model()->mutable_stft()->set_method(flags.method);
  return model;
}

}  // namespace

int synth(const SynthFlags& flags) {
  flags.output.container();
  std::optional<v1::MagnitudeModel> magnitudes;
  if (extension_of(flags.model) == ".npy") {
    magnitudes = describe_magnitudes(flags);
  } else if (!is_blank(flags.magnitudes)) {
    throw UsageError("an .npz model holds its own parameters; those flags are for an .npy array");
  }
  const Connection connection(flags.connection);
  try {
    const StoredModel model =
        magnitudes ? read_magnitudes(flags.model, *magnitudes) : read_npz(flags);
    SoundFile sound(flags.output, flags.model, model.sample_count);
    connection.client().synthesize(
        model.config, model.frames,
        [&](const v1::SynthesizeResponse& response) { sound.write(response); });
  } catch (const std::exception& error) {
    report("error", flags.model.native(), error.what());
    return kExitFailed;
  }
  return kExitDone;
}

}  // namespace spectrail::cli
