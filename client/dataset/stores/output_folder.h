#pragma once

#include <memory>
#include <optional>

#include "client/dataset/files/temporary_file.h"
#include "client/dataset/stores/destination.h"
#include "client/dataset/stores/journal.h"
#include "client/dataset/stores/parameters.h"
#include "client/dataset/support/log.h"

namespace spectrail::dataset {

// One shard's hold on the output folder.
struct OutputFolder {
  // Begins a job there, or joins the one that it holds. Throws UsageError if that has other
  // parameters, unless the options say to restart.
  OutputFolder(const v1::AnalyzeConfig& config, const OutputOptions& options, Shard shard,
               const Log& log);

  void publish(TemporaryFile& file, const std::filesystem::path& path, bool durably = false) const;
  // For a name that users have files of too. It warns instead of replacing one of theirs.
  void publish_own(TemporaryFile& file, const std::string& name, const Log& log) const;
  void save_journal() const { destination->send_journal(layout.journal(), journal->size_bytes()); }

  std::unique_ptr<Destination> destination;
  Layout layout;
  std::unique_ptr<Journal> journal;
  std::unique_ptr<TemporaryFolder> temporaries;
};

// What the folder holds after this run. Throws UsageError as above.
Parameters joined_parameters(const std::optional<Parameters>& stored, const Parameters& run,
                             const OutputOptions& options);

}  // namespace spectrail::dataset
