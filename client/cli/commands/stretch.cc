// `stretch` and `cross`, on one file or on each of a folder's.
#include "client/cli/commands/commands.h"
#include "client/cli/files/file.h"
#include "client/cli/files/names.h"
#include "client/cli/jobs/each_file.h"
#include "client/cli/support/console.h"
#include "server/rpc/requests.h"

namespace spectrail::cli {
namespace {

namespace fs = std::filesystem;

struct Call {
  v1::TransformConfig config;
  AudioSource audio;
};

using CallMaker = std::function<Call(const fs::path& input)>;

bool is_folder(const fs::path& path) {
  std::error_code unknown;
  return fs::is_directory(path, unknown);
}

Outcome transform_file(const Client& client, const Call& call, const fs::path& input,
                       const SoundTarget& target) {
  SoundFile sound(target, input, std::nullopt);
  Outcome outcome;
  client.transform(call.config, call.audio, [&](v1::TransformResponse& response) {
    sound.write(response);
    outcome.note(response);
  });
  outcome.summary.clear_warnings();  // the file has reported them
  return outcome;
}

class FolderTransform final : public FileJob {
 public:
  FolderTransform(fs::path folder, SoundTarget output, CallMaker make_call)
      : folder_(std::move(folder)), output_(std::move(output)), make_call_(std::move(make_call)) {
    create_folder(output_.path);
  }

  // Names keep an extension that can be written, and get ".wav" after any other.
  void rename(Input& input) const override {
    const std::string extension = extension_of(input.name);
    if (extension != ".wav" && extension != ".flac") input.name += ".wav";
  }

  Worked work(const Client& client, const Input& input) override {
    const SoundTarget target{output_.path / input.name, output_.encoding};
    require(!lies_in(target.path, folder_), "its result would lie among the inputs");
    const Call call = make_call_(input.path);
    create_folder(target.path.parent_path());
    return {transform_file(client, call, input.path, target)};
  }

 private:
  fs::path folder_;
  SoundTarget output_;
  CallMaker make_call_;
};

int transform(const fs::path& input, const EffectFlags& flags, const CallMaker& make_call) {
  const SoundTarget& output = flags.output;
  if (is_folder(input)) {
    if (lies_in(output.path, input))
      throw UsageError("the output folder must lie outside the input folder");
    return for_each_file(
        {.paths = {input}, .opens_tars = false}, flags.connection, flags.files_at_once,
        [&] { return std::make_unique<FolderTransform>(input, output, make_call); });
  }
  output.container();
  return for_one_file(input, flags.connection, [&](const Client& client) {
    transform_file(client, make_call(input), input, output);
  });
}

Call cross_call(v1::TransformConfig config, const fs::path& modulator, const fs::path& carrier) {
  std::error_code failure;
  const uintmax_t size = fs::file_size(carrier, failure);
  require(!failure, "cannot read the carrier {}: {}", carrier.string(), failure.message());
  config.mutable_cross()->set_carrier_byte_count(static_cast<int64_t>(size));
  return {std::move(config), one_after_another(file_source(carrier), open_input(modulator))};
}

}  // namespace

int stretch(const StretchFlags& flags) {
  v1::TransformConfig config;
  *config.mutable_audio() = flags.audio;
  *config.mutable_stretch() = flags.options;
  check_usage([&] { rpc::to_transform_request(config).check(); });
  return transform(flags.input, flags,
                   [&](const fs::path& input) { return Call{config, open_input(input)}; });
}

int cross(const CrossFlags& flags) {
  v1::TransformConfig config;
  *config.mutable_audio() = flags.audio;
  *config.mutable_cross() = flags.options;
  config.mutable_cross()->set_carrier_byte_count(1);  // until there is a file to measure
  check_usage([&] { rpc::to_transform_request(config).check(); });
  if (!is_folder(flags.carrier)) {
    return transform(flags.modulator, flags, [&](const fs::path& modulator) {
      return cross_call(config, modulator, flags.carrier);
    });
  }
  if (is_folder(flags.modulator)) throw UsageError("only one of the two inputs may be a folder");
  return transform(flags.carrier, flags, [&](const fs::path& carrier) {
    return cross_call(config, flags.modulator, carrier);
  });
}

}  // namespace spectrail::cli
