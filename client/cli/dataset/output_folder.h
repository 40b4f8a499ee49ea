#pragma once

#include <memory>

#include "client/cli/dataset/journal.h"
#include "client/cli/dataset/layout.h"
#include "client/cli/files/temporary_file.h"
#include "spectrail/v1/options.pb.h"

namespace spectrail::cli {

// One shard's hold on the output folder.
struct OutputFolder {
  // Begins a job there, or joins the one that it holds. Throws UsageError if that has other
  // parameters, unless the options say to restart.
  OutputFolder(const v1::AnalyzeConfig& config, const OutputOptions& options, Shard shard);

  Layout layout;
  std::unique_ptr<Journal> journal;
  std::unique_ptr<TemporaryFolder> temporaries;
};

}  // namespace spectrail::cli
