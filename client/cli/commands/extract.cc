#include <algorithm>

#include "client/cli/commands/commands.h"
#include "client/cli/console.h"
#include "client/cli/each_file.h"
#include "client/cli/flags/filter_flags.h"
#include "client/cli/flags/partial_flags.h"
#include "client/cli/models/feature_files.h"
#include "server/rpc/requests.h"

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
  lend_range_to_partials(flags.config);
  check_usage([&] { rpc::to_analysis_request(flags.config).check(); });
  const auto find = [&] {
    Inputs inputs = find_inputs(flags.inputs);
    create_folder(flags.output_folder);
    return inputs;
  };
  return for_each_file(
      find, flags.connection, flags.files_at_once, [&](const Client& client, const Input& input) {
        FeatureFiles files(flags.output_folder / input.name);
        Outcome outcome;
        client.analyze(flags.config, open_input(input.path), [&](v1::AnalyzeResponse& response) {
          files.write(response);
          outcome.note(response);
        });
        return outcome;
      });
}

}  // namespace spectrail::cli
