#pragma once

#include "client/cli/commands/commands.h"

namespace CLI {
class App;
}

namespace spectrail::cli {

// What is drawn, and how. The analysis has the flags of `extract`.
void add_plot_flags(CLI::App& command, PlotFlags& flags);

}  // namespace spectrail::cli
