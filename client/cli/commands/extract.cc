#include "client/dataset/extract.h"

#include <algorithm>

#include "client/cli/commands/commands.h"
#include "client/cli/commands/given_flags.h"
#include "client/cli/commands/run_job.h"
#include "client/cli/output/console.h"

namespace spectrail::cli {
namespace {

bool needs_only_a_bank(const v1::AnalyzeConfig& config) {
  const auto count = [&](const char* name) { return std::ranges::count(config.features(), name); };
  const int64_t of_bank = count("bands") + count("band-energy");
  return of_bank > 0 && of_bank + count("waveform") == config.features_size();
}

}  // namespace

int extract(ExtractFlags flags) {
  if (needs_only_a_bank(flags.config)) lend_flags_to_bank(flags.config);
  lend_mel_range(flags.config);
  const dataset::Extract job(flags.inputs, flags.output, flags.config, flags.options);
  if (flags.options.dry_run()) {
    const dataset::DryRun result = job.dry_run(report);
    fmt::print("{}", result.text);
    return result.counts.failed > 0 ? kExitFailed : kExitDone;
  }
  return run_job(job.listing(), flags.connection, flags.files_at_once,
                 [&](dataset::Connection& connection) { return job.begin(connection, report); });
}

}  // namespace spectrail::cli
