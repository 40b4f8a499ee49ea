#pragma once

#include <memory>

#include "client/dataset/jobs/each_file.h"
#include "client/dataset/stores/layout.h"

namespace spectrail::dataset {

// Analyses each input that the output folder lacks, and keeps its results there. The listing must
// outlive the job.
std::unique_ptr<FileJob> begin_extraction(const v1::AnalyzeConfig& config,
                                          const OutputOptions& output, const Listing& listing,
                                          const Log& log);

// As the stores know it: its features are those of each speed, or a model's arrays.
v1::AnalyzeConfig with_result_names(v1::AnalyzeConfig config);

}  // namespace spectrail::dataset
