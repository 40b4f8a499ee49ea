#pragma once

#include <string>

#include "client/dataset/jobs/job_report.h"
#include "client/dataset/stores/layout.h"
#include "spectrail/v1/options.pb.h"

namespace spectrail::dataset {

struct DryRun {
  std::string text;
  JobReport::Counts counts;  // with those that would be done
};

// How the first inputs are understood, and what a run would do. It changes nothing. Throws
// UsageError where a run would.
DryRun dry_run(const v1::AnalyzeConfig& config, const OutputOptions& output, const Listing& listing,
               const Log& log);

}  // namespace spectrail::dataset
