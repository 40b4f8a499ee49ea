
#include <algorithm>
#include <array>

#include "client/cli/commands/commands.h"
#include "client/cli/commands/given_flags.h"
#include "client/cli/commands/run_job.h"
#include "client/cli/output/console.h"
#include "client/dataset/inputs/input.h"
#include "client/dataset/support/usage_error.h"
#include "server/core/plan.h"

namespace spectrail::cli {
namespace {

v1::TransformConfig choose_effect(const FilterFlags& flags) {
  v1::AnalyzeConfig analysis = flags.rebuild.analysis();
  const bool responds = !is_blank(flags.filter);
  const bool rebuilds = !analysis.features().empty() || !is_blank(flags.rebuild.griffin_lim());
  const bool has_bands = !is_blank(analysis.bands());
  const bool has_gains =
      std::ranges::any_of(analysis.bands().keyframes(),
                          [](const auto& keyframe) { return keyframe.gains_db_size() > 0; });
  if (std::ranges::count(std::array{responds, rebuilds, has_bands}, true) != 1 ||
      has_bands != has_gains) {
    throw dataset::UsageError(
        "give one of --response, --fir, --gains and --griffin-lim, with its own flags");
  }
  v1::TransformConfig config;
  *config.mutable_audio() = analysis.audio();
  if (rebuilds) {
    *config.mutable_rebuild() = flags.rebuild;
  } else if (analysis.preset() != v1::PRESET_UNSPECIFIED) {
    throw dataset::UsageError("--preset is for --griffin-lim");
  } else if (responds) {
    *config.mutable_filter() = flags.filter;
    *config.mutable_filter()->mutable_stft() = analysis.stft();
  } else {
    lend_flags_to_bank(analysis);
    *config.mutable_band_gains() = analysis.bands();
  }
  if (!rebuilds) warn_of_unused_flags(analysis, responds ? "stft" : "bands");
  dataset::check_usage([&] { core::Plan(config).check(); });
  return config;
}

}  // namespace

int filter(const FilterFlags& flags) {
  flags.output.container();
  const v1::TransformConfig config = choose_effect(flags);
  return run_on_file(flags.input, flags.connection, [&](const dataset::Service& service) {
    SoundFile sound(flags.output, flags.input, std::nullopt);
    service.transform(config, dataset::open_audio({.path = flags.input}),
                      [&](const v1::TransformResponse& response) { sound.write(response); });
  });
}

}  // namespace spectrail::cli
