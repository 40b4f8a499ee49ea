#include <algorithm>

#include "client/cli/commands/commands.h"
#include "client/cli/commands/given_flags.h"
#include "client/cli/dataset/extraction.h"
#include "client/cli/inputs/lines.h"
#include "client/cli/models/model_file.h"
#include "client/cli/support/console.h"
#include "server/rpc/requests.h"

namespace spectrail::cli {
namespace {

bool needs_only_a_bank(const v1::AnalyzeConfig& config) {
  const auto count = [&](const char* name) { return std::ranges::count(config.features(), name); };
  const int64_t of_bank = count("bands") + count("band-energy");
  return of_bank > 0 && of_bank + count("waveform") == config.features_size();
}

void check_fit_for_kaldi(const ExtractFlags& flags) {
  require(!flags.output.float16, "Kaldi's format has no float16");
  require(!flags.config.audio().all_channels() && !flags.config.bands().complex_input(),
          "Kaldi's matrices have no axis for channels");
  for (const std::string& feature : flags.config.features()) {
    require(!is_model(feature), "{} is a model, which Kaldi's format cannot hold", feature);
  }
}

}  // namespace

int extract(ExtractFlags flags) {
  if (needs_only_a_bank(flags.config)) lend_flags_to_bank(flags.config);
  lend_range_to_partials(flags.config);
  check_usage([&] { rpc::to_analysis_request(flags.config).check(); });
  if (flags.output.format == OutputFormat::kKaldi) check_usage([&] { check_fit_for_kaldi(flags); });
  const std::string& encoding = flags.listing.manifests.encoding;
  if (!encoding.empty()) check_usage([&] { check_encoding(encoding); });
  flags.listing.output_folder = flags.output.folder;
  return for_each_file(flags.listing, flags.connection, flags.files_at_once, [&] {
    return begin_extraction(flags.config, flags.output, flags.listing.shard);
  });
}

}  // namespace spectrail::cli
