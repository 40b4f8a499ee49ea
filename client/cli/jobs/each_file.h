#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "client/cli/inputs/listing.h"
#include "client/cli/jobs/connection.h"
#include "client/cli/jobs/job_report.h"

namespace spectrail::cli {

inline constexpr int kMaxFilesAtOnce = 4096;

// What is done with each input, from many threads. An exception fails that input alone, unless it
// is Stop or tells of a full disk.
class FileJob {
 public:
  struct Worked {
    Outcome outcome;
    std::function<void()> commit = [] {};
  };

  virtual ~FileJob() = default;

  // Whether inputs must be committed, or noted as failed, in the order of the listing.
  virtual bool is_ordered() const { return false; }

  virtual void rename(Input& /*input*/) const {}
  virtual bool is_done(const Input& /*input*/) { return false; }
  // It is called again if the server is lost.
  virtual Worked work(const Client& client, const Input& input) = 0;
  virtual void note_failure(const Input& /*input*/, std::string_view /*cause*/) {}
  // Once every input is committed or has failed.
  virtual void finish() {}
};

// Begins the job once a server answers, and works on several inputs at once. Prints the progress,
// each warning and failure, and a summary, and returns the exit status.
int for_each_file(const Listing& listing, const ConnectionFlags& flags,
                  std::optional<int> files_at_once,
                  const std::function<std::unique_ptr<FileJob>()>& begin);

// For a command with one input. Reports a failure under its name, and returns the exit status.
int for_one_file(const std::filesystem::path& input, const ConnectionFlags& flags,
                 const std::function<void(const Client&)>& work);

}  // namespace spectrail::cli
