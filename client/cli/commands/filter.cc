#include <google/protobuf/util/message_differencer.h>

#include <algorithm>
#include <array>

#include "client/cli/commands/commands.h"
#include "client/cli/console.h"
#include "client/cli/flags/filter_flags.h"
#include "client/cli/inputs/input.h"
#include "server/rpc/requests.h"

namespace spectrail::cli {
namespace {

template <class Message>
bool is_set(const Message& options) {
  return !google::protobuf::util::MessageDifferencer::Equivalent(options, Message());
}

v1::TransformConfig choose_effect(const FilterFlags& flags) {
  v1::AnalyzeConfig analysis = flags.rebuild.analysis();
  const bool responds = is_set(flags.filter);
  const bool rebuilds = !analysis.features().empty() || is_set(flags.rebuild.griffin_lim());
  const bool has_bands = is_set(analysis.bands());
  const bool has_gains =
      std::ranges::any_of(analysis.bands().keyframes(),
                          [](const auto& keyframe) { return keyframe.gains_db_size() > 0; });
  if (std::ranges::count(std::array{responds, rebuilds, has_bands}, true) != 1 ||
      has_bands != has_gains) {
    throw UsageError(
        "give one of --response, --fir, --gains and --griffin-lim, with its own flags");
  }
  v1::TransformConfig config;
  *config.mutable_audio() = analysis.audio();
  if (rebuilds) {
    *config.mutable_rebuild() = flags.rebuild;
  } else if (analysis.preset() != v1::PRESET_UNSPECIFIED) {
    throw UsageError("--preset is for --griffin-lim");
  } else if (responds) {
    *config.mutable_filter() = flags.filter;
    *config.mutable_filter()->mutable_stft() = analysis.stft();
  } else {
    lend_flags_to_bank(analysis);
    *config.mutable_band_gains() = analysis.bands();
  }
  check_usage([&] { rpc::to_transform_request(config).check(); });
  return config;
}

}  // namespace

int filter(const FilterFlags& flags) {
  flags.output.container();
  const v1::TransformConfig config = choose_effect(flags);
  Connection connection(flags.connection);
  try {
    connection.call(stamp_of(flags.input).has_value(), [&](const Client& client) {
      SoundFile sound(flags.output, flags.input, std::nullopt);
      client.transform(config, open_input(flags.input),
                       [&](const v1::TransformResponse& response) { sound.write(response); });
    });
  } catch (const std::exception& error) {
    report("error", flags.input.native(), error.what());
    return kExitFailed;
  }
  return kExitDone;
}

}  // namespace spectrail::cli
