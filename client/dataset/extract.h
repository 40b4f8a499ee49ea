// The dataset job: features of many inputs, kept in a folder that a rerun resumes.
#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "client/dataset/jobs/each_file.h"
#include "client/dataset/stores/dry_run.h"

namespace spectrail::dataset {

class Extract {
 public:
  // Changes no file. Throws UsageError for what no input could make right.
  Extract(const std::vector<std::filesystem::path>& inputs, const std::filesystem::path& folder,
          v1::AnalyzeConfig config, const v1::ExtractOptions& options);

  // These two are for for_each_file().
  const Listing& listing() const { return listing_; }
  // Takes hold of the folder. Throws UsageError if it has results of other parameters.
  // To restart, it first tries the inputs on the connection, and throws if they do not work.
  std::unique_ptr<FileJob> begin(Connection& connection, const Log& log) const;

  // In place of those.
  DryRun dry_run(const Log& log) const;

 private:
  v1::AnalyzeConfig config_;
  Listing listing_;
  OutputOptions output_;
};

}  // namespace spectrail::dataset
