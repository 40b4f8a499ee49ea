#pragma once

#include "spectrail/v1/options.pb.h"

namespace CLI {
class App;
}

namespace spectrail::cli {

// Adds the flags that choose and shape features. Parsing sets only the fields whose flags are
// given, and leaves the defaults to the server.
void add_analysis_flags(CLI::App& command, v1::AnalyzeConfig& config);

}  // namespace spectrail::cli
