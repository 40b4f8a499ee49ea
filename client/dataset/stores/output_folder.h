#pragma once

#include <memory>

#include "client/dataset/files/temporary_file.h"
#include "client/dataset/stores/journal.h"
#include "client/dataset/stores/layout.h"
#include "spectrail/v1/options.pb.h"

namespace spectrail::dataset {

// One shard's hold on the output folder.
struct OutputFolder {
  // Begins a job there, or joins the one that it holds. Throws UsageError if that has other
  // parameters, unless the options say to restart.
  OutputFolder(const v1::AnalyzeConfig& config, const OutputOptions& options, Shard shard,
               const Log& log);

  Layout layout;
  std::unique_ptr<Journal> journal;
  std::unique_ptr<TemporaryFolder> temporaries;
};

}  // namespace spectrail::dataset
