// The flags of banks, filters and Griffin-Lim. Parsing sets only the fields whose flags are given.
#pragma once

#include "spectrail/v1/transform.pb.h"

namespace CLI {
class App;
}

namespace spectrail::cli {

// With `alone`, the command has no STFT, so the bank's flags also go by their short names.
void add_band_flags(CLI::App& command, v1::BandOptions& bands, bool alone);

void add_response_flags(CLI::App& command, v1::FilterOptions& filter);
void add_griffin_lim_flags(CLI::App& command, v1::GriffinLimOptions& options);

}  // namespace spectrail::cli
