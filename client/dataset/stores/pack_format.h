// How one input's results lie in a WebDataset tar, in Kaldi's arks, or in the staging file of a
// Parquet file.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "client/dataset/stores/feature_files.h"
#include "client/dataset/stores/journal.h"
#include "client/dataset/stores/layout.h"

namespace spectrail::dataset {

// Adds bytes to the input's extent in the pack's file of that suffix, and gives the extent's size.
using Extend = std::function<int64_t(const std::string& suffix, std::string_view bytes)>;

struct PackFormat {
  // One for each of a pack's files.
  std::vector<std::string> suffixes;
  // Ends each file.
  std::string trailer;
  // Also gives each file's output its place. Throws Error for what the format cannot hold.
  void (*write)(const Record& record, Contents& contents, const Extend& extend);
  // Its files are converted when they are full.
  bool is_parquet = false;
};

PackFormat pack_format(v1::OutputFormat format, const v1::AnalyzeConfig& config);

// The name, with percent signs for what the format would take for something else.
std::string key_in(v1::OutputFormat format, std::string_view name);

}  // namespace spectrail::dataset
