#pragma once

namespace spectrail::cli {

// Parses the arguments and runs their command. Returns the exit status, or throws.
int run_command_line(int argc, char** argv);

}  // namespace spectrail::cli
