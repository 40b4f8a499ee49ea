#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <mutex>
#include <set>
#include <thread>

#include "client/cli/commands/commands.h"
#include "client/cli/console.h"
#include "client/cli/files/inputs.h"
#include "client/cli/flags/filter_flags.h"
#include "client/cli/flags/partial_flags.h"
#include "client/cli/models/feature_files.h"
#include "server/rpc/requests.h"

namespace spectrail::cli {
namespace {

// So that some calls are always waiting while others upload or are being written.
constexpr int kFilesPerServerThread = 4;

// Counts and reports what became of each file. Thread-safe.
class Tally {
 public:
  void add_done(const Input& input, const v1::Header& header, const v1::Summary& summary) {
    const std::scoped_lock lock(mutex_);
    ++done_count_;
    backends_.insert(summary.backends().begin(), summary.backends().end());
    audio_seconds_ += static_cast<double>(summary.sample_count()) / header.sample_rate_hz();
    for (const std::string& warning : summary.warnings()) {
      // Those in the header concern the parameters, and would repeat for every file.
      const bool general = std::ranges::count(header.warnings(), warning) > 0;
      if (!general || general_warnings_.insert(warning).second)
        report("warning", input.path, warning);
    }
  }

  void add_failed(const Input& input, std::string_view cause) {
    const std::scoped_lock lock(mutex_);
    ++failed_count_;
    report("error", input.path, cause);
  }

  // Returns the exit status.
  int conclude(int64_t skipped_count) const {
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
    fmt::print(
        "{} done, {} failed{}: {:.1f} s of audio in {:.2f} s ({:.0f} times real time){}{}\n",
        done_count_, failed_count_,
        skipped_count > 0 ? fmt::format(", {} skipped as not named like audio", skipped_count) : "",
        audio_seconds_, elapsed.count(), audio_seconds_ / elapsed.count(),
        backends_.empty() ? "" : " on ", fmt::join(backends_, ", "));
    return failed_count_ > 0 ? kExitFailed : kExitDone;
  }

 private:
  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::mutex mutex_;  // guards all below
  int64_t done_count_ = 0;
  int64_t failed_count_ = 0;
  double audio_seconds_ = 0;
  std::set<std::string> backends_;
  std::set<std::string> general_warnings_;
};

void extract_file(const ExtractFlags& flags, const Client& client, const Input& input,
                  Tally& tally) {
  try {
    require(input.problem.empty(), "{}", input.problem);
    FeatureFiles files(flags.output_folder / input.name);
    v1::Header header;
    v1::Summary summary;
    client.analyze(flags.config, file_source(input.path), [&](v1::AnalyzeResponse& response) {
      files.write(response);
      if (response.has_header()) header.Swap(response.mutable_header());
      if (response.has_summary()) summary.Swap(response.mutable_summary());
    });
    tally.add_done(input, header, summary);
  } catch (const std::exception& error) {
    tally.add_failed(input, error.what());
  }
}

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
  Tally tally;
  const Connection connection(flags.connection);
  const Inputs inputs = find_inputs(flags.inputs);
  std::error_code failure;
  std::filesystem::create_directories(flags.output_folder, failure);
  require(!failure, "cannot create {}: {}", flags.output_folder.string(), failure.message());

  std::atomic<size_t> next = 0;
  std::vector<std::jthread> callers(std::min<size_t>(
      inputs.files.size(),
      flags.files_at_once.value_or(kFilesPerServerThread * connection.info().thread_count())));
  for (std::jthread& caller : callers) {
    caller = std::jthread([&] {
      for (size_t i = next++; i < inputs.files.size(); i = next++) {
        extract_file(flags, connection.client(), inputs.files[i], tally);
      }
    });
  }
  callers.clear();
  return tally.conclude(inputs.skipped_count);
}

}  // namespace spectrail::cli
