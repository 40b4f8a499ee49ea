// `stretch` and `cross`, on one file or on each of a folder's.
#include "client/cli/commands/commands.h"
#include "client/cli/commands/run_job.h"
#include "client/cli/output/console.h"
#include "client/dataset/files/file.h"
#include "client/dataset/files/names.h"
#include "client/dataset/support/usage_error.h"
#include "server/core/plan.h"

namespace spectrail::cli {
namespace {

namespace fs = std::filesystem;

struct Call {
  v1::TransformConfig config;
  dataset::InputAudio audio;
};

using CallMaker = std::function<Call(const fs::path& input)>;

bool is_folder(const fs::path& path) {
  std::error_code unknown;
  return fs::is_directory(path, unknown);
}

dataset::Outcome transform_file(const dataset::Service& service, const Call& call,
                                const fs::path& input, const SoundTarget& target) {
  SoundFile sound(target, input, std::nullopt);
  dataset::Outcome outcome;
  service.transform(call.config, call.audio, [&](v1::TransformResponse& response) {
    sound.write(response);
    outcome.note(response);
  });
  outcome.summary.clear_warnings();  // the file has reported them
  return outcome;
}

class FolderTransform final : public dataset::FileJob {
 public:
  FolderTransform(fs::path folder, SoundTarget output, CallMaker make_call)
      : folder_(std::move(folder)), output_(std::move(output)), make_call_(std::move(make_call)) {
    dataset::create_folder(output_.path);
  }

  // Names keep an extension that can be written, and get ".wav" after any other.
  void rename(dataset::Input& input) const override {
    const std::string extension = dataset::extension_of(input.name);
    if (extension != ".wav" && extension != ".flac") input.name += ".wav";
  }

  Worked work(const dataset::Service& service, const dataset::Input& input) override {
    const SoundTarget target{output_.path / input.name, output_.encoding};
    require(!dataset::lies_in(target.path, folder_), "its result would lie among the inputs");
    const Call call = make_call_(input.path);
    dataset::create_folder(target.path.parent_path());
    return {transform_file(service, call, input.path, target)};
  }

 private:
  fs::path folder_;
  SoundTarget output_;
  CallMaker make_call_;
};

int transform(const fs::path& input, const EffectFlags& flags, const CallMaker& make_call) {
  const SoundTarget& output = flags.output;
  if (is_folder(input)) {
    if (dataset::lies_in(output.path, input))
      throw dataset::UsageError("the output folder must lie outside the input folder");
    return run_job({.paths = {input}, .takes_only_audio = true}, flags.connection,
                   flags.files_at_once, [&](dataset::Connection& /*connection*/) {
                     return std::make_unique<FolderTransform>(input, output, make_call);
                   });
  }
  output.container();
  return run_on_file(input, flags.connection, [&](const dataset::Service& service) {
    transform_file(service, make_call(input), input, output);
  });
}

Call cross_call(v1::TransformConfig config, const fs::path& modulator, const fs::path& carrier) {
  std::error_code failure;
  const uintmax_t size = fs::file_size(carrier, failure);
  require(!failure, "cannot read the carrier {}: {}", carrier.string(), failure.message());
  config.mutable_cross()->set_carrier_byte_count(static_cast<int64_t>(size));
  return {std::move(config),
          {.pieces = one_after_another(file_source(carrier), dataset::open_input(modulator))}};
}

}  // namespace

int stretch(const StretchFlags& flags) {
  v1::TransformConfig config;
  *config.mutable_audio() = flags.audio;
  *config.mutable_stretch() = flags.options;
  dataset::check_usage([&] { core::Plan(config).check(); });
  return transform(flags.input, flags, [&](const fs::path& input) {
    return Call{config, dataset::open_audio({.path = input})};
  });
}

int cross(const CrossFlags& flags) {
  v1::TransformConfig config;
  *config.mutable_audio() = flags.audio;
  *config.mutable_cross() = flags.options;
  config.mutable_cross()->set_carrier_byte_count(1);  // until there is a file to measure
  dataset::check_usage([&] { core::Plan(config).check(); });
  if (!is_folder(flags.carrier)) {
    return transform(flags.modulator, flags, [&](const fs::path& modulator) {
      return cross_call(config, modulator, flags.carrier);
    });
  }
  if (is_folder(flags.modulator))
    throw dataset::UsageError("only one of the two inputs may be a folder");
  return transform(flags.carrier, flags, [&](const fs::path& carrier) {
    return cross_call(config, flags.modulator, carrier);
  });
}

}  // namespace spectrail::cli
