#include "client/cli/each_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <mutex>
#include <set>
#include <thread>

#include "client/cli/console.h"

namespace spectrail::cli {
namespace {

// So that some calls are always waiting while others upload or are being written.
constexpr int kFilesPerServerThread = 4;

// Counts and reports what became of each file. Thread-safe.
class Tally {
 public:
  void add_done(const Input& input, const Outcome& outcome) {
    const auto& [header, summary] = outcome;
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

}  // namespace

int for_each_file(const std::function<Inputs()>& find, const ConnectionFlags& flags,
                  std::optional<int> files_at_once, const FileWork& work) {
  Tally tally;
  const Connection connection(flags);
  const Inputs inputs = find();
  const auto work_on = [&](const Input& input) {
    try {
      require(input.problem.empty(), "{}", input.problem);
      tally.add_done(input, work(connection.client(), input));
    } catch (const std::exception& error) {
      tally.add_failed(input, error.what());
    }
  };

  std::atomic<size_t> next = 0;
  std::vector<std::jthread> callers(std::min<size_t>(
      inputs.files.size(),
      files_at_once.value_or(kFilesPerServerThread * connection.info().thread_count())));
  for (std::jthread& caller : callers) {
    caller = std::jthread([&] {
      for (size_t i = next++; i < inputs.files.size(); i = next++) work_on(inputs.files[i]);
    });
  }
  callers.clear();
  return tally.conclude(inputs.skipped_count);
}

void create_folder(const std::filesystem::path& folder) {
  std::error_code failure;
  std::filesystem::create_directories(folder, failure);
  require(!failure, "cannot create {}: {}", folder.string(), failure.message());
}

}  // namespace spectrail::cli
