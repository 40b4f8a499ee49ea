#pragma once

#include "client/dataset/stores/store.h"

namespace spectrail::dataset {

// Whether it has a row for each hop, as lhotse's features do.
bool suits_lhotse(const std::string& feature);

// A manifest for each such feature, if the options ask for them or an earlier run's did.
void write_lhotse_cuts(const OutputFolder& folder, const v1::AnalyzeConfig& config,
                       const OutputOptions& options, const Store& store, const Log& log);

}  // namespace spectrail::dataset
