#pragma once

#include <memory>

#include "client/cli/dataset/layout.h"
#include "client/cli/jobs/each_file.h"

namespace spectrail::cli {

// Analyses each input that the output folder lacks, and keeps its results there.
std::unique_ptr<FileJob> begin_extraction(const v1::AnalyzeConfig& config,
                                          const OutputOptions& output, Shard shard);

}  // namespace spectrail::cli
