#pragma once

#include "client/cli/dataset/layout.h"

namespace CLI {
class App;
}

namespace spectrail::cli {

// Where `extract` finds its inputs, and how it keeps their results.
void add_dataset_flags(CLI::App& command, Listing& listing, OutputOptions& output);

}  // namespace spectrail::cli
